// go run client.go PORT interpolated|prepared
package main

import (
	"database/sql"
	"errors"
	"fmt"
	"log"
	"os"
	"reflect"
	"time"

	"github.com/go-sql-driver/mysql"
)

const add = "UPDATE accounts SET balance = balance + ? WHERE id = ?"

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func roundTrip(db *sql.DB) {
	moment := time.Date(2024, 2, 29, 12, 34, 56, 789000000, time.UTC)
	values := []any{
		int64(9007199254740993), 1.5, "12.34", "O'Brien \\ é😀", []byte{0, 255, 39}, moment, true, sql.NullInt64{},
	}
	id := must(must(db.Exec("INSERT INTO kinds VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", values...)).LastInsertId())
	row := []any{&id}
	for _, value := range values {
		row = append(row, reflect.New(reflect.TypeOf(value)).Interface())
	}
	check(db.QueryRow("SELECT * FROM kinds WHERE id = ?", id).Scan(row...))
	for i, value := range values {
		if got := reflect.ValueOf(row[i+1]).Elem().Interface(); !reflect.DeepEqual(got, value) {
			log.Fatalf("%v is not %v", got, value)
		}
	}
}

func begin(db *sql.DB, amount int) *sql.Tx {
	transaction := must(db.Begin())
	must(transaction.Exec(add, amount, 1))
	return transaction
}

func main() {
	name := "root:sécret@tcp(127.0.0.1:%s)/test?parseTime=true&interpolateParams=%t"
	db := must(sql.Open("mysql", fmt.Sprintf(name, os.Args[1], os.Args[2] == "interpolated")))
	roundTrip(db)
	check(begin(db, 1).Commit())
	check(begin(db, 10).Rollback())

	_, err := begin(db, 1000).Exec(add, 1000, 2)
	var failure *mysql.MySQLError
	if !errors.As(err, &failure) || failure.Number != 1213 {
		log.Fatalf("%v is not a deadlock", err)
	}
	fmt.Println("deadlock")
}
