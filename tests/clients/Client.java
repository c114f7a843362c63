// java -cp mariadb-java-client.jar Client.java PORT text|prepared
import java.math.BigDecimal;
import java.sql.*;
import java.util.Objects;

public class Client {
    static void check(Object got, Object expected) {
        if (!Objects.deepEquals(got, expected)) throw new AssertionError(got + " is not " + expected);
    }

    static void add(Connection db, int amount, int id) throws SQLException {
        try (PreparedStatement update = db.prepareStatement("UPDATE accounts SET balance = balance + ? WHERE id = ?")) {
            update.setInt(1, amount);
            update.setInt(2, id);
            check(update.executeUpdate(), 1);
        }
    }

    static void roundTrip(Connection db) throws SQLException {
        Object[] values = {
            9007199254740993L, 1.5, new BigDecimal("12.34"), "O'Brien \\ \u00e9\ud83d\ude00", new byte[] {0, -1, 39},
            Timestamp.valueOf("2024-02-29 12:34:56.789"), true, null,
        };
        PreparedStatement insert = db.prepareStatement(
            "INSERT INTO kinds VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", Statement.RETURN_GENERATED_KEYS);
        for (int i = 0; i < values.length; i++) insert.setObject(i + 1, values[i]);
        insert.executeUpdate();
        ResultSet keys = insert.getGeneratedKeys();
        keys.next();
        PreparedStatement select = db.prepareStatement("SELECT * FROM kinds WHERE id = ?");
        select.setInt(1, keys.getInt(1));
        ResultSet row = select.executeQuery();
        check(row.next(), true);
        for (int i = 0; i < values.length; i++) check(row.getObject(i + 2), values[i]);
        check(row.getMetaData().isAutoIncrement(1), true);
    }

    public static void main(String[] arguments) throws SQLException {
        String url = "jdbc:mariadb://127.0.0.1:" + arguments[0] + "/test?passwordCharacterEncoding=UTF-8"
            + "&useServerPrepStmts=" + arguments[1].equals("prepared");
        try (Connection db = DriverManager.getConnection(url, "root", "s\u00e9cret")) {
            roundTrip(db);
            db.setAutoCommit(false);
            add(db, 1, 1);
            db.commit();
            add(db, 10, 1);
            db.rollback();

            add(db, 1000, 1);
            try {
                add(db, 1000, 2);
            } catch (SQLTransactionRollbackException error) {
                check(error.getErrorCode(), 1213);
                System.out.println("deadlock");
            }
        }
    }
}
