"""Dates, times and time zones. Most examples follow the manual's chapters on the types and their functions."""

import datetime
import random

import pytest
from examples import as_sent, check
from nextkey.engine.values import temporal_parts as parts
from nextkey.engine.values.temporal_parse import canonical_datetime, parse_datetime
from nextkey.engine.values.zones import find_zone


@pytest.fixture
def db(connect):
    return as_sent(connect())


EXAMPLES = {
    "spellings": r"""
        CAST('12-12-31' AS DATE)                              => 2012-12-31
        CAST('70-1-2' AS DATE)                                => 1970-01-02
        CAST('070523' AS DATE)                                => 2007-05-23
        CAST('070523091528' AS DATETIME)                      => 2007-05-23 09:15:28
        CAST('20070523T091528.25' AS DATETIME(2))             => 2007-05-23 09:15:28.25
        CAST(830905 AS DATE)                                  => 1983-09-05
        CAST(830905132800.5 AS DATETIME(1))                   => 1983-09-05 13:28:00.5
        CAST('2012^12^31 11*30*45' AS DATETIME)               => 2012-12-31 11:30:45 | 4095
        CAST('2012-12-31   11:30:45' AS DATETIME)             => 2012-12-31 11:30:45 | 4096
        CAST('2012-12-31T11:30:45Z' AS DATETIME)              => 2012-12-31 11:30:45 | 1292
        CAST('2020-01-01 10:10:10+05:30' AS DATETIME)         => 2020-01-01 04:40:10
        CAST('2020-01-01 10:10:10+14:01' AS DATETIME)         => NULL | 1292
        CAST('2020-01-01 10:10:10-00:00' AS DATETIME)         => NULL | 1292
        CAST('071332' AS DATE)                                => NULL | 1292
        CAST('1900-02-29' AS DATE)                            => NULL | 1292
        CAST('0000-00-00' AS DATE)                            => NULL | 1292
        CAST('2024-12-31 23:59:59.9999995' AS DATETIME(6))    => 2025-01-01 00:00:00.000000
        CAST('1112' AS TIME)                                  => 00:11:12
        CAST('11:12' AS TIME)                                 => 11:12:00
        CAST('2 03' AS TIME)                                  => 51:00:00
        CAST('-1 02:03:04.5' AS TIME(1))                      => -26:03:04.5
        CAST(-101112.6 AS TIME)                               => -10:11:13
        CAST('850:00:00' AS TIME)                             => 838:59:59 | 1292
        CAST('109712' AS TIME)                                => NULL | 1292
        CAST('2003-12-31 01:02:03' AS TIME)                   => 01:02:03
        CAST(69 AS YEAR)                                      => 2069
        CAST('1979aaa' AS YEAR)                               => 1979 | 1292
        CAST(1944.5 AS YEAR)                                  => 1945
        CAST(2156 AS YEAR)                                    => NULL | 1292
        TIMESTAMP '2015-07-21 12:34:56.789'                   => 2015-07-21 12:34:56.789
        TIME '-1:2'                                           => -01:02:00
        DATE '2015-02-30'                                     => error 1525
        TIMESTAMP '2015-07-21'                                => error 1525
    """,
    "as numbers": """
        DATE '2012-08-15' + 0                                 => 20120815
        TIME '-09:28:00.887' + 0                              => -92800.887
        TIMESTAMP '2012-08-15 09:28:00.889' + 0               => 20120815092800.889
        CAST(TIMESTAMP '2012-12-31 23:59:59.5' AS SIGNED)     => 20130101000000
    """,
    "intervals": """
        DATE_ADD('2018-05-01', INTERVAL 1 DAY)                                   => 2018-05-02
        DATE_ADD('2018-05-01', INTERVAL 1 HOUR)                                  => 2018-05-01 01:00:00
        DATE_ADD('2100-12-31 23:59:59', INTERVAL '1:1' MINUTE_SECOND)            => 2101-01-01 00:01:00
        DATE_SUB('2025-01-01 00:00:00', INTERVAL '1 1:1:1' DAY_SECOND)           => 2024-12-30 22:58:59
        DATE_ADD('1900-01-01 00:00:00', INTERVAL '-1 10' DAY_HOUR)               => 1899-12-30 14:00:00
        DATE_ADD('1992-12-31 23:59:59.000002', INTERVAL '1.999999' SECOND_MICROSECOND) => 1993-01-01 00:00:01.000001
        DATE '2009-01-01' + INTERVAL '1:10' DAY_SECOND                           => 2009-01-01 00:01:10
        DATE '2009-01-01' + INTERVAL 6/4 HOUR_MINUTE                             => 2009-01-04 12:20:00
        DATE '2009-01-01' + INTERVAL 1.5 SECOND                                  => 2009-01-01 00:00:01.5
        DATE '2009-01-01' + INTERVAL 1.5 DAY                                     => 2009-01-03
        INTERVAL 1 DAY + '2018-12-31'                                            => 2019-01-01
        TIME '23:00:00' + INTERVAL 2 HOUR                                        => 25:00:00
        SUBDATE('2008-01-02 12:00:00', 31)                                       => 2007-12-02 12:00:00
        TIMESTAMPADD(WEEK, 1, '2003-01-02')                                      => 2003-01-09
        DATE_ADD('2016-07-00', INTERVAL 1 DAY)                                   => NULL | 1292
        DATE '9999-12-31' + INTERVAL 1 DAY                                       => NULL | 1441
        DATE '2000-01-01' - INTERVAL 18446744073709551615 YEAR                   => NULL | 1441
        DATE '2000-01-01' + INTERVAL 1e300 SECOND                                => NULL | 1441
        DATE '2000-01-01' + INTERVAL NULL DAY                                    => NULL
    """,
    "sums and differences": """
        ADDTIME('2007-12-31 23:59:59.999999', '1 1:1:1.000002')                  => 2008-01-02 01:01:01.000001
        ADDTIME('01:00:00.999999', '02:00:00.999998')                            => 03:00:01.999997
        SUBTIME('01:00:00.999999', '02:00:00.999998')                            => -00:59:59.999999
        ADDTIME(TIME '838:00:00', '2:00')                                        => 838:59:59 | 1292
        ADDTIME(DATE '2024-01-01', '25:00')                                      => 2024-01-02 01:00:00
        ADDTIME('10:00', '2024-01-01 10:00:00')                                  => NULL
        TIMESTAMP('2003-12-31 12:00:00', '12:00:00')                             => 2004-01-01 00:00:00
        TIMEDIFF('2008-12-31 23:59:59.000001', '2008-12-30 01:01:01.000002')     => 46:58:57.999999
        TIMEDIFF('2008-12-31 23:59:59', '01:01:01')                              => NULL
        DATEDIFF('2010-11-30 23:59:59', '2010-12-31')                            => -31
        TIMESTAMPDIFF(MONTH, '2003-02-01', '2003-05-01')                         => 3
        TIMESTAMPDIFF(YEAR, '2002-05-01', '2001-01-01')                          => -1
        TIMESTAMPDIFF(MINUTE, '2003-02-01', '2003-05-01 12:05:55')               => 128885
        PERIOD_ADD(200801, 2)                                                    => 200803
        PERIOD_DIFF(200802, 703)                                                 => 11
        PERIOD_ADD(200813, 2)                                                    => error 1210
    """,
    "fields": """
        YEAR('1987-01-01')                                                       => 1987
        MONTH('2008-00-00')                                                      => 0
        QUARTER('2008-04-01')                                                    => 2
        DAYOFYEAR('2007-02-03')                                                  => 34
        DAYOFWEEK('2007-02-03')                                                  => 7
        HOUR('272:59:59')                                                        => 272
        MINUTE('2008-02-03 10:05:03')                                            => 5
        MICROSECOND('2019-12-31 23:59:59.000010')                                => 10
        EXTRACT(DAY_MINUTE FROM '2019-07-02 01:02:03')                           => 20102
        EXTRACT(SECOND_MICROSECOND FROM '10:30:07.000123')                       => 7000123
        EXTRACT(HOUR_SECOND FROM TIME '-100:02:03')                              => -1000203
        WEEK('2008-02-20', 0)                                                    => 7
        WEEK('2008-12-31', 1)                                                    => 53
        WEEK('2000-01-01', 2)                                                    => 52
        YEARWEEK('1987-01-01')                                                   => 198652
        TO_DAYS(950501)                                                          => 728779
        TO_DAYS('0000-01-01')                                                    => 1
        TO_SECONDS('2009-11-29 13:43:32')                                        => 63426721412
        FROM_DAYS(730669)                                                        => 2000-07-03
        TIME_TO_SEC('22:23:00')                                                  => 80580
        SEC_TO_TIME(2378)                                                        => 00:39:38
        SEC_TO_TIME(-1.25)                                                       => -00:00:01.25
        SEC_TO_TIME(4000000)                                                     => 838:59:59 | 1292
        TIME('2003-12-31 01:02:03.000123')                                       => 01:02:03.000123
        LAST_DAY('2004-02-05')                                                   => 2004-02-29
        LAST_DAY('2003-03-32')                                                   => NULL | 1292
        MAKEDATE(2011, 365)                                                      => 2011-12-31
        MAKEDATE(2011, 0)                                                        => NULL
        MAKETIME(-12, 15, 30.5)                                                  => -12:15:30.5
        MAKETIME(12, 60, 0)                                                      => NULL
    """,
    "formats": """
        DATE_FORMAT('2009-10-04 22:23:00', '%W %M %Y')                           => Sunday October 2009
        DATE_FORMAT('1900-10-04 22:23:00', '%D %y %a %d %m %b %j')               => 4th 00 Thu 04 10 Oct 277
        DATE_FORMAT('1997-10-04 22:23:00', '%H %k %I %r %T %S %w')               => 22 22 10 10:23:00 PM 22:23:00 00 6
        DATE_FORMAT('1999-01-01', '%X %V %x %v %U %u')                           => 1998 52 1998 53 00 00
        DATE_FORMAT('2006-06-00', '%d')                                          => 00
        DATE_FORMAT('2006-06-22', '%D {0} %% %q %')                              => 22nd {0} % q %
        DATE_FORMAT('2003-10-03', GET_FORMAT(DATE, 'EUR'))                       => 03.10.2003
        TIME_FORMAT('100:00:00', '%H %k %h %I %l')                               => 100 100 04 04 4
        TIME_FORMAT('10:00:00', '%W')                                            => NULL
        STR_TO_DATE('May 1, 2013', '%M %d,%Y')                                   => 2013-05-01
        STR_TO_DATE('a09:30:17', 'a%h:%i:%s')                                    => 09:30:17
        STR_TO_DATE('a09:30:17', '%h:%i:%s')                                     => NULL | 1411
        STR_TO_DATE('09:30:17a', '%h:%i:%s')                                     => 09:30:17 | 1292
        STR_TO_DATE('12:05:00 am', '%r')                                         => 00:05:00
        STR_TO_DATE('200442 Monday', '%X%V %W')                                  => 2004-10-18
        STR_TO_DATE('24 60 .5', '%y %j .%f')                                     => 2024-02-29 00:00:00.500000
        STR_TO_DATE('22nd Jun 99', '%D %b %y')                                   => 1999-06-22
        STR_TO_DATE('9', '%m')                                                   => NULL | 1411
        STR_TO_DATE('2023-02-31', '%Y-%m-%d')                                    => NULL | 1411
    """,
    "zones and epochs": """
        CONVERT_TZ('2004-01-01 12:00:00', 'GMT', 'MET')                          => 2004-01-01 13:00:00
        CONVERT_TZ('2007-03-11 02:30:00', 'US/Eastern', 'us/central')            => 2007-03-11 01:00:00
        CONVERT_TZ('2007-11-04 01:30:00.25', 'America/New_York', 'UTC')          => 2007-11-04 05:30:00.25
        CONVERT_TZ('1960-01-01 00:00:00', '+00:00', '+10:00')                    => 1960-01-01 00:00:00
        CONVERT_TZ('9999-12-31 23:00:00', 'Asia/Tokyo', '+14:00')                => 9999-12-31 23:00:00
        CONVERT_TZ('2004-01-01 12:00:00', '+00:00', '+14:01')                    => NULL
        UNIX_TIMESTAMP('2015-11-13 10:20:19.012')                                => 1447410019.012
        UNIX_TIMESTAMP('1969-12-31 23:59:59')                                    => 0
        UNIX_TIMESTAMP('junk')                                                   => 0.000000 | 1292
        UNIX_TIMESTAMP(NULL)                                                     => NULL
        FROM_UNIXTIME(1447430881, '%Y %D %M %h:%i:%s %x')                        => 2015 13th November 04:08:01 2015
        FROM_UNIXTIME(32536771199)                                               => 3001-01-18 23:59:59
        FROM_UNIXTIME(32536771200)                                               => NULL
        FROM_UNIXTIME(-1)                                                        => NULL
        NOW(7)                                                                   => error 1426
    """,
}


@pytest.mark.parametrize("topic", EXAMPLES)
def test_examples(db, topic):
    check(db, EXAMPLES[topic])


def test_the_clock_functions_share_the_statements_time(db):
    db.sql("SET time_zone = 'Asia/Kolkata', timestamp = 1700000000.987654")
    check(
        db,
        """
        NOW(3)                            => 2023-11-15 03:43:20.987
        CURTIME()                         => 03:43:20
        UTC_TIME(6)                       => 22:13:20.987654
        UNIX_TIMESTAMP()                  => 1700000000
        CAST(TIME '-12:00' AS DATETIME)   => 2023-11-14 12:00:00
        SYSDATE() > NOW()                 => 1
        """,
    )
    db.sql("SET timestamp = 86400")
    assert db.sql("SELECT NOW(3)") == [("1970-01-02 05:30:00.000",)]


def test_a_literals_digits_decide_the_type_each_time(sql):
    assert sql("SELECT TIME('10:00:00.5')") == [("10:00:00.5",)]
    assert sql("SELECT TIME('10:00:00.125')") == [("10:00:00.125",)]


def test_a_literals_offset_follows_the_sessions_zone(sql):
    for zone, local in [("+00:00", "2020-01-01 04:40:10"), ("-05:00", "2019-12-31 23:40:10")]:
        sql("SET time_zone = %s", [zone])
        assert sql("SELECT TIMESTAMP '2020-01-01 10:10:10+05:30'") == [(local,)]


def test_week_follows_default_week_format(sql):
    sql("SET default_week_format = 3")
    assert sql("SELECT WEEK('2021-01-01'), EXTRACT(WEEK FROM '2021-01-01')") == [("53", "53")]


def test_a_timestamp_moves_with_the_zone_and_a_datetime_stays(sql):
    sql("CREATE TABLE t (ts TIMESTAMP, dt DATETIME, KEY (ts))")
    sql("SET time_zone = 'Europe/Oslo'")
    sql("INSERT INTO t VALUES ('2024-07-01 12:00:00', '2024-07-01 12:00:00')")
    sql("SET time_zone = '-05:00'")
    assert sql("SELECT * FROM t WHERE ts = '2024-07-01 05:00:00'") == [("2024-07-01 05:00:00", "2024-07-01 12:00:00")]


def test_a_timestamp_that_clocks_skipped_is_refused(sql, failure):
    sql("CREATE TABLE t (ts TIMESTAMP)")
    sql("SET time_zone = 'Europe/Oslo'")
    message = "Incorrect datetime value: '2024-03-31 02:30:00' for column 'ts' at row 1"
    assert failure("INSERT INTO t VALUES ('2024-03-31 02:30:00')") == (1292, message)


@pytest.mark.parametrize(
    ("mode", "column", "value", "stored", "warnings"),
    [
        ("", "DATE", "'junk'", "0000-00-00", ["1265"]),
        ("", "DATE", "'2004-04-31'", "0000-00-00", ["1264"]),
        ("", "DATE", "'2009-00-00'", "2009-00-00", []),
        ("", "DATETIME", "0", "0000-00-00 00:00:00", []),
        ("", "DATETIME", "'2024-01-02T03:04:05Z'", "2024-01-02 03:04:05", ["1265"]),
        ("", "TIMESTAMP", "'1968-01-01'", "0000-00-00 00:00:00", ["1264"]),
        ("", "TIME", "'-850:00:00'", "-838:59:59", ["1264"]),
        ("", "YEAR", "'0'", "2000", []),
        ("", "YEAR", "0", "0000", []),
        ("", "YEAR", "1900", "0000", ["1264"]),
        ("NO_ZERO_DATE", "DATE", "'0000-00-00'", "0000-00-00", ["1264"]),
        ("NO_ZERO_IN_DATE", "DATE", "'2009-01-00'", "0000-00-00", ["1264"]),
        ("ALLOW_INVALID_DATES", "DATE", "'2009-11-31'", "2009-11-31", []),
        ("TIME_TRUNCATE_FRACTIONAL", "TIME(1)", "1.55", "00:00:01.5", []),
        ("TRADITIONAL", "TIME(2)", "'17:51:04.777'", "17:51:04.78", []),
        ("TRADITIONAL", "DATE", "'1999-12-31 23:59:59.500'", "2000-01-01", []),
        ("TRADITIONAL", "TIME", "TIMESTAMP '2024-01-02 03:04:05'", "03:04:05", []),
    ],
)
def test_what_a_column_stores_in_each_mode(sql, mode, column, value, stored, warnings):
    sql(f"CREATE TABLE t (c {column})")
    sql("SET sql_mode = %s", [mode])
    sql(f"INSERT INTO t VALUES ({value})")
    assert [code for _, code, _ in sql("SHOW WARNINGS")] == warnings
    assert sql("SELECT c FROM t") == [(stored,)]


def test_a_functions_warning_is_an_error_in_a_strict_write(sql, failure):
    sql("CREATE TABLE t (d DATE)")
    message = "Incorrect datetime value: 'x' for function str_to_date"
    assert failure("INSERT INTO t VALUES (STR_TO_DATE('x', '%Y'))") == (1411, message)


@pytest.mark.parametrize("name", ["../zones", "/etc/localtime", "Europe", "Europe/../UTC", "tzdata.zi", "", "+1"])
def test_only_listed_names_are_zones(name):
    assert find_zone(name) is None


def test_the_calendar_agrees_with_pythons():
    chance = random.Random(1)
    for _ in range(2000):
        day = datetime.date.fromordinal(chance.randint(400, 3_651_000))
        packed = day.year * 10000 + day.month * 100 + day.day
        number = parts.day_number(packed)
        assert (number, parts.date_of_day(number)) == (day.toordinal() + 365, packed)
        assert parts.weekday(number) == day.weekday()
        assert parts.year_and_week(packed, 3) == day.isocalendar()[:2]
        assert [parts.year_and_week(packed, mode)[1] for mode in (0, 5)] == [int(f"{day:%U}"), int(f"{day:%W}")]


def test_the_fast_path_takes_only_real_days_and_agrees_with_the_parser():
    for month in range(14):
        for day in range(33):
            text = f"2023-{month:02d}-{day:02d} 23:59:58.25"
            real = 1 <= month <= 12 and 1 <= day <= parts.days_in_month(2023, month)
            assert canonical_datetime(text) == (parse_datetime(text).value if real else None)
