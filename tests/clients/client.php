<?php
// php client.php PORT emulated|prepared
[, $port, $mode] = $argv;
$db = new PDO("mysql:host=127.0.0.1;port=$port;dbname=test;charset=utf8mb4", "root", "sécret", [
    PDO::ATTR_ERRMODE => PDO::ERRMODE_EXCEPTION,
    PDO::ATTR_EMULATE_PREPARES => $mode === "emulated",
]);

function check($got, $expected) {
    if ($got !== $expected) {
        throw new Exception(var_export($got, true) . " is not " . var_export($expected, true));
    }
}

$values = [9007199254740993, 1.5, "12.34", "O'Brien \\ é😀", "\x00\xff'", "2024-02-29 12:34:56.789", true, null];
$types = [PDO::PARAM_INT, PDO::PARAM_STR, PDO::PARAM_STR, PDO::PARAM_STR, PDO::PARAM_LOB, PDO::PARAM_STR,
    PDO::PARAM_BOOL, PDO::PARAM_NULL];
$insert = $db->prepare("INSERT INTO kinds VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)");
foreach ($values as $index => $value) {
    $insert->bindValue($index + 1, $value, $types[$index]);
}
$insert->execute();
check($db->lastInsertId(), "1");
$select = $db->prepare("SELECT * FROM kinds WHERE id = ?");
$select->execute([1]);
check($select->fetchAll(PDO::FETCH_NUM), [[1, ...array_slice($values, 0, 6), 1, null]]);

$add = $db->prepare("UPDATE accounts SET balance = balance + ? WHERE id = ?");
foreach ([1 => "commit", 10 => "rollBack"] as $amount => $end) {
    $db->beginTransaction();
    $add->execute([$amount, 1]);
    check($db->inTransaction(), true);
    $db->$end();
}

$db->beginTransaction();
$add->execute([1000, 1]);
try {
    $add->execute([1000, 2]);
} catch (PDOException $error) {
    check(array_slice($error->errorInfo, 0, 2), ["40001", 1213]);
    echo "deadlock\n";
}
