"""What Django and SQLAlchemy send, where it is out of the ordinary."""

import pytest


@pytest.fixture
def companies(sql):
    sql("CREATE TABLE company (id INT PRIMARY KEY AUTO_INCREMENT, staff INT)")
    sql("INSERT INTO company (staff) VALUES (10), (500)")


def test_an_insert_may_read_its_own_table_under_an_alias(sql, companies):
    sql("INSERT INTO company (staff) VALUES ((SELECT MAX(U0.staff) + 1 FROM company U0))")
    sql("INSERT INTO company SET staff = (SELECT COUNT(*) FROM company c)")
    sql("REPLACE INTO company VALUES (1, (SELECT staff * 2 FROM company c WHERE c.id = 1))")
    assert sql("SELECT staff FROM company ORDER BY id") == [(20,), (500,), (501,), (3,)]


@pytest.mark.parametrize(
    "statement",
    [
        "INSERT INTO company (staff) VALUES ((SELECT MAX(staff) FROM company))",
        "UPDATE company SET staff = (SELECT MAX(U0.staff) FROM company U0)",
        "DELETE FROM company WHERE id IN (SELECT U0.id FROM company U0)",
    ],
)
def test_no_other_write_may_read_its_own_table(failure, companies, statement):
    assert failure(statement) == (1093, "You can't specify target table 'company' for update in FROM clause")


@pytest.mark.parametrize("charset", ["utf8mb4", "utf8mb3"])
@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("esperanto", "ca cz Ĉa ĉz da uz ŭa va"),
        ("german2", "ad äa aeb af oz uda üa uf"),
        ("hungarian", "oz öa őb öc pa"),
        ("icelandic", "az áa dz ða zz þa æa öa åa"),
        ("polish", "lz ła ma zz źz ża"),
        ("romanian", "az ăz âa sz şa șb ta"),
        ("slovenian", "cz ča zz ža"),
        ("spanish", "nz Ña oa"),
        ("swedish", "xz üa yb zz Åz äa æb äc öa"),
    ],
)
def test_a_language_sorts_by_its_own_alphabet(sql, charset, language, words):
    sql(f"CREATE TABLE word (plain VARCHAR(9), indexed VARCHAR(9) UNIQUE) COLLATE {charset}_{language}_ci")
    for word in reversed(words.split()):
        sql("INSERT INTO word VALUES (%s, %s)", (word, word))
    for column in ("plain", "indexed"):
        assert [word for (word,) in sql(f"SELECT {column} FROM word ORDER BY 1")] == words.split()


def test_a_letter_of_its_own_equals_only_its_other_case(sql):
    sql("CREATE TABLE word (w VARCHAR(9) COLLATE utf8mb4_esperanto_ci PRIMARY KEY)")
    sql("INSERT INTO word VALUES ('cu'), ('ĉu'), ('çi')")
    assert sql("SELECT w FROM word WHERE w = 'ĈU '") == [("ĉu",)]
    assert sql("SELECT w FROM word WHERE w LIKE 'c%' ORDER BY w") == [("çi",), ("cu",)]
    assert sql("SHOW COLLATION LIKE 'utf8mb4_esperanto_ci'")[0][:3] == ("utf8mb4_esperanto_ci", "utf8mb4", 241)
