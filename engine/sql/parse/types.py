# mypy: disable-error-code="override"
"""Type names, of columns and in CAST."""

from __future__ import annotations

from ...errors import SqlError, unsupported
from ...values.charsets import NATIONAL_WARNING, OLD_CHARSET_WARNINGS
from ..ast.expressions import TypeName
from .lexicon import word_set
from .literals import LiteralParser

_NATIONAL = "utf8mb3"
_SPATIAL = word_set(
    "GEOMETRY POINT LINESTRING POLYGON MULTIPOINT MULTILINESTRING MULTIPOLYGON GEOMETRYCOLLECTION GEOMCOLLECTION"
)
_SYNONYMS = {
    "INTEGER": "INT",
    "INT1": "TINYINT",
    "INT2": "SMALLINT",
    "INT3": "MEDIUMINT",
    "MIDDLEINT": "MEDIUMINT",
    "INT4": "INT",
    "INT8": "BIGINT",
    "DEC": "DECIMAL",
    "NUMERIC": "DECIMAL",
    "FIXED": "DECIMAL",
    "FLOAT4": "FLOAT",
    "FLOAT8": "DOUBLE",
    "CHARACTER": "CHAR",
    "VARCHARACTER": "VARCHAR",
    "BOOLEAN": "BOOL",
}
_NUMBERS = word_set("tinyint smallint mediumint int bigint decimal float double year")
_TEXTS = word_set("char varchar tinytext text mediumtext longtext enum set")
_WITHOUT_LENGTH = word_set("date json tinytext mediumtext longtext tinyblob mediumblob longblob enum set")
_NAMES = _NUMBERS | _TEXTS | _WITHOUT_LENGTH | word_set("bit binary varbinary blob time datetime timestamp")
_CAST_NAMES = word_set("BINARY CHAR NCHAR NATIONAL DATE TIME DATETIME DECIMAL JSON YEAR FLOAT DOUBLE REAL")
_CHARSET_WORDS = {"ASCII": "latin1", "UNICODE": "ucs2", "BYTE": "binary"}
_FLOAT_BITS, _DOUBLE_BITS = 24, 53


class TypeParser(LiteralParser):
    def _parse_types(self) -> TypeName:
        if self.accept_any("BOOL", "BOOLEAN"):
            return TypeName("tinyint", 1)
        if self.accept("SERIAL"):
            return TypeName("bigint", unsigned=True)
        found = self._parse_type_word()
        self._parse_size(found)
        if found.name in ("enum", "set"):
            found.members = self.parenthesized_list(self._parse_text_string)
        if found.name in _NUMBERS:
            while option := self.accept_any("SIGNED", "UNSIGNED", "ZEROFILL"):
                found.unsigned |= option != "SIGNED"
                found.zerofill |= option == "ZEROFILL"
        elif found.name in _TEXTS:
            self._parse_charset_options(found)
            if self.accept("COLLATE"):
                found.collation = self.charset_name()
        return found

    def _parse_cast_type(self) -> TypeName:
        if sign := self.accept_any("SIGNED", "UNSIGNED"):
            self.accept_any("INT", "INTEGER", "INT4")
            found = TypeName(sign.lower())
        elif self.word in _SPATIAL or (self._canonical_word() in _CAST_NAMES and self.word not in ("NUMERIC", "FIXED")):
            self._warn(NATIONAL_WARNING if self.word in ("NCHAR", "NATIONAL") else None)
            found = self._parse_type_word()
            self._parse_cast_options(found)
        else:
            raise self.error()
        if self.word == "ARRAY":
            raise unsupported("CAST to an ARRAY (multi-valued indexes)")
        return found

    def _parse_cast_options(self, found: TypeName) -> None:
        if found.name == "varchar":
            raise self.error(self._index - 1)
        if found.name not in ("double", "year"):
            self._parse_size(found, scale=found.name == "decimal")
        if found.name == "float" and found.length is not None:
            message = f"Too-big precision {found.length} specified for 'CAST'. Maximum is {_DOUBLE_BITS}."
            raise SqlError(1426, message)
        if found.name == "char":
            national = found.charset is not None
            self._parse_charset_options(found)
            self._warn(None if national else OLD_CHARSET_WARNINGS.get(found.charset or ""))

    def _parse_target_charset(self) -> str:
        """What follows USING."""
        name = self.charset_name()
        self._warn(OLD_CHARSET_WARNINGS.get(name))
        return name

    def _canonical_word(self) -> str:
        return _SYNONYMS.get(self.word, self.word)

    def _parse_type_word(self) -> TypeName:
        if self.word in _SPATIAL:
            raise unsupported(f"the spatial type {self.word}")
        if self.word in ("NATIONAL", "NCHAR", "NVARCHAR"):
            return TypeName(self._parse_national(), charset=_NATIONAL)
        if self.accept("LONG"):
            return TypeName(self._parse_long())
        if self.accept("REAL"):
            return TypeName("float" if "REAL_AS_FLOAT" in self.sql_mode else "double")
        name = self._canonical_word().lower()
        if name not in _NAMES:
            raise self.error()
        self._advance()
        if name == "double":
            self.accept("PRECISION")
        return TypeName("varchar" if name == "char" and self.accept("VARYING") else name)

    def _parse_national(self) -> str:
        if self.accept("NATIONAL"):
            word = self.expect_any("CHAR", "CHARACTER", "VARCHAR", "VARCHARACTER")
            return "varchar" if "VAR" in word or self.accept("VARYING") else "char"
        word = self.expect_any("NCHAR", "NVARCHAR")
        return "varchar" if word == "NVARCHAR" or self.accept_any("VARCHAR", "VARYING") else "char"

    def _parse_long(self) -> str:
        if self.accept("VARBINARY"):
            return "mediumblob"
        if not self.accept_any("VARCHAR", "VARCHARACTER") and self.peek() == "VARYING":
            self.expect_any("CHAR", "CHARACTER")
            self._advance()
        return "mediumtext"

    def _parse_size(self, found: TypeName, scale: bool = True) -> None:
        """(length[, scale]). FLOAT(p) keeps its p only if that is too big for DOUBLE too."""
        if found.name in _WITHOUT_LENGTH or (self.word != "(" and found.name not in ("varchar", "varbinary")):
            return
        self.expect("(")
        found.length = self.integer()
        if scale and (found.name == "double" or (found.name in ("decimal", "float") and self.word == ",")):
            self.expect(",")
            found.scale = self.integer()
        elif found.name == "float" and found.length <= _DOUBLE_BITS:
            found.name, found.length = "float" if found.length <= _FLOAT_BITS else "double", None
        self.expect(")")

    def _parse_charset_options(self, found: TypeName) -> None:
        found.binary = self.accept("BINARY")
        if found.charset is not None:
            return
        if word := self.accept_any(*_CHARSET_WORDS):
            found.charset = _CHARSET_WORDS[word]
        elif self.accept_charset_keyword():
            found.charset = self.charset_name()
        found.binary = found.binary or self.accept("BINARY")
