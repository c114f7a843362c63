-- Every client locks the same row, and then changes it.
function thread_init()
   connection = sysbench.sql.driver():connect()
end

function event()
   connection:query("BEGIN")
   connection:query("SELECT k FROM sbtest1 WHERE id = 1 FOR UPDATE")
   connection:query("UPDATE sbtest1 SET k = k + 1 WHERE id = 1")
   connection:query("COMMIT")
end
