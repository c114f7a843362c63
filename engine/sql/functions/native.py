"""The names of MySQL 8.0's own functions, to tell one that we lack from one that does not exist."""

from __future__ import annotations

_PREFIXES = ("st_", "mbr", "gtid_", "asynchronous_connection_failover_", "group_replication_")
_NAMES = """
    abs acos adddate addtime aes_decrypt aes_encrypt any_value ascii asin atan atan2 benchmark bin bin_to_uuid
    bit_count bit_length ceil ceiling char char_length character_length charset coalesce coercibility collation
    compress concat concat_ws connection_id conv convert_tz cos cot crc32 curdate current_date current_role
    current_time current_timestamp current_user curtime database date date_add date_format date_sub datediff day
    dayname dayofmonth dayofweek dayofyear degrees elt exp export_set extract extractvalue field find_in_set floor
    format format_bytes format_pico_time found_rows from_base64 from_days from_unixtime geomcollection
    geometrycollection get_format get_lock greatest grouping hex hour icu_version if ifnull inet6_aton inet6_ntoa
    inet_aton inet_ntoa insert instr interval is_free_lock is_ipv4 is_ipv4_compat is_ipv4_mapped is_ipv6
    is_used_lock is_uuid isnull json_array json_array_append json_array_insert json_contains json_contains_path
    json_depth json_extract json_insert json_keys json_length json_merge json_merge_patch json_merge_preserve
    json_object json_overlaps json_pretty json_quote json_remove json_replace json_schema_valid
    json_schema_validation_report json_search json_set json_storage_free json_storage_size json_type json_unquote
    json_valid last_day last_insert_id lcase least left length linestring ln load_file localtime localtimestamp
    locate log log10 log2 lower lpad ltrim make_set makedate maketime master_pos_wait match md5 microsecond mid
    minute mod month monthname multilinestring multipoint multipolygon name_const now nullif oct octet_length ord
    period_add period_diff pi point polygon position pow power ps_current_thread_id ps_thread_id quarter quote
    radians rand random_bytes regexp_instr regexp_like regexp_replace regexp_substr release_all_locks release_lock
    repeat replace reverse right roles_graphml round row_count rpad rtrim schema sec_to_time second session_user sha
    sha1 sha2 sign sin sleep soundex source_pos_wait space sqrt statement_digest statement_digest_text str_to_date
    strcmp subdate substr substring substring_index subtime sysdate system_user tan time time_format time_to_sec
    timediff timestamp timestampadd timestampdiff to_base64 to_days to_seconds trim truncate ucase uncompress
    uncompressed_length unhex unix_timestamp updatexml upper user utc_date utc_time utc_timestamp uuid uuid_short
    uuid_to_bin validate_password_strength version wait_for_executed_gtid_set wait_until_sql_thread_after_gtids week
    weekday weekofyear weight_string year yearweek
"""


def is_native(name: str) -> bool:
    return name.startswith(_PREFIXES) or name in _NAMES.split()
