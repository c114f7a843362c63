// node client.js PORT query|execute
const assert = require("node:assert/strict");
const mysql = require("mysql2/promise");

async function main(port, method) {
  const db = await mysql.createConnection({
    host: "127.0.0.1", port, user: "root", password: "sécret", database: "test",
    timezone: "Z", supportBigNumbers: true,
  });
  const run = async (sql, values = []) => (await db[method](sql, values))[0];

  const moment = new Date("2024-02-29T12:34:56.789Z");
  const values = ["9007199254740993", 1.5, "12.34", "O'Brien \\ é😀", Buffer.from([0, 255, 39]), moment, true, null];
  const inserted = await run("INSERT INTO kinds VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", values);
  assert.deepEqual([inserted.affectedRows, inserted.insertId], [1, 1]);
  const [row] = await run("SELECT * FROM kinds WHERE id = ?", [1]);
  assert.deepEqual(Object.values(row), [1, ...values.slice(0, 6), 1, null]);
  const unchanged = await run("UPDATE accounts SET balance = ? WHERE id = ?", [100, 1]);
  assert.deepEqual([unchanged.affectedRows, unchanged.changedRows], [1, 0]);

  const add = (amount, id) => run("UPDATE accounts SET balance = balance + ? WHERE id = ?", [amount, id]);
  for (const [amount, end] of [[1, "commit"], [10, "rollback"]]) {
    await db.beginTransaction();
    await add(amount, 1);
    await db[end]();
  }

  await db.beginTransaction();
  await add(1000, 1);
  await assert.rejects(add(1000, 2), { code: "ER_LOCK_DEADLOCK", sqlState: "40001" });
  console.log("deadlock");
  await db.end();
}

main(Number(process.argv[2]), process.argv[3]).catch((error) => {
  console.error(error);
  process.exit(1);
});
