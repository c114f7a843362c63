"""Every system variable, with MySQL 8.0's scope, range and default, grouped by what setting it does here."""

from __future__ import annotations

from enum import Enum
from typing import NamedTuple

from ..values.types import DEFAULT_COLLATION, Value
from .variables_domains import (
    MAX_UINT,
    MAX_ULONG,
    CharsetName,
    Choice,
    CollationName,
    Domain,
    Flags,
    Number,
    Seconds,
    SqlMode,
    Switch,
    TimeZone,
)

GLOBAL, SESSION, BOTH = "GLOBAL", "SESSION", "BOTH"


class Effect(Enum):
    MODELLED = "it acts as in MySQL"
    NONE = "it is kept and changes no result"
    REFUSED = "any value but the default is error 1235"


class Variable(NamedTuple):
    name: str
    scope: str
    domain: Domain
    default: Value
    effect: Effect
    read_only: bool  # Only a start-up option can set it.


VARIABLES: dict[str, Variable] = {}


def _define(effect: Effect, scope: str, at_start: bool = False, **variables: tuple[Domain, Value]) -> None:
    for name, (domain, default) in variables.items():
        VARIABLES[name] = Variable(name, scope, domain, default, effect, at_start)


KIB, MIB, GIB, YEAR = 2**10, 2**20, 2**30, 31536000
TEXT, NUMBER, UINT = Domain(), Number(), Number(0, MAX_UINT)
ON, OFF = (Switch(), 1), (Switch(), 0)
TIMEOUT = Number(1, YEAR)
UTF8MB4, COLLATION = (CharsetName(), "utf8mb4"), (CollationName(), DEFAULT_COLLATION)
INNODB = (TEXT, "InnoDB")

_SQL_MODE = (
    "ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES,NO_ZERO_IN_DATE,NO_ZERO_DATE,ERROR_FOR_DIVISION_BY_ZERO,"
    "NO_ENGINE_SUBSTITUTION"
)
_AES_MODES = " ".join(
    f"aes-{bits}-{mode}" for mode in ("ecb", "cbc", "cfb1", "cfb8", "cfb128", "ofb") for bits in (128, 192, 256)
)
_OPTIMIZER_SWITCH = (
    "index_merge=on,index_merge_union=on,index_merge_sort_union=on,index_merge_intersection=on,"
    "engine_condition_pushdown=on,index_condition_pushdown=on,mrr=on,mrr_cost_based=on,block_nested_loop=on,"
    "batched_key_access=off,materialization=on,semijoin=on,loosescan=on,firstmatch=on,duplicateweedout=on,"
    "subquery_materialization_cost_based=on,use_index_extensions=on,condition_fanout_filter=on,derived_merge=on,"
    "use_invisible_indexes=off,skip_scan=on,hash_join=on,subquery_to_derived=off,prefer_ordering_index=on,"
    "hypergraph_optimizer=off,derived_condition_pushdown=on"
)

_define(
    Effect.MODELLED,
    BOTH,
    auto_increment_increment=(Number(1, 65535), 1),
    auto_increment_offset=(Number(1, 65535), 1),
    autocommit=ON,
    block_encryption_mode=(Choice(_AES_MODES), "aes-128-ecb"),
    character_set_client=UTF8MB4,
    character_set_connection=UTF8MB4,
    character_set_results=(CharsetName(nullable=True), "utf8mb4"),
    character_set_server=UTF8MB4,
    collation_connection=COLLATION,
    collation_server=COLLATION,
    completion_type=(Choice("NO_CHAIN CHAIN RELEASE"), "NO_CHAIN"),
    cte_max_recursion_depth=(UINT, 1000),
    default_week_format=(Number(0, 7), 0),
    div_precision_increment=(Number(0, 30), 4),
    foreign_key_checks=ON,
    group_concat_max_len=(Number(4), 1024),
    innodb_lock_wait_timeout=(Number(1, GIB), 50),
    interactive_timeout=(TIMEOUT, 28800),
    lock_wait_timeout=(TIMEOUT, YEAR),
    max_allowed_packet=(Number(KIB, GIB, KIB), 64 * MIB),
    max_error_count=(Number(0, 65535), 1024),
    max_execution_time=(UINT, 0),
    net_read_timeout=(TIMEOUT, 30),
    net_write_timeout=(TIMEOUT, 60),
    sql_mode=(SqlMode(), _SQL_MODE),
    sql_notes=ON,
    sql_require_primary_key=OFF,
    sql_safe_updates=OFF,
    sql_select_limit=(NUMBER, MAX_ULONG),
    time_zone=(TimeZone(), "SYSTEM"),
    transaction_isolation=(Choice("READ-UNCOMMITTED READ-COMMITTED REPEATABLE-READ SERIALIZABLE"), "REPEATABLE-READ"),
    transaction_read_only=OFF,
    unique_checks=ON,
    wait_timeout=(TIMEOUT, 28800),
)
_define(
    Effect.MODELLED,
    GLOBAL,
    connect_timeout=(Number(2, YEAR), 10),
    innodb_deadlock_detect=ON,
    innodb_flush_log_at_trx_commit=(Number(0, 2), 1),
    innodb_redo_log_capacity=(Number(8 * MIB), 100 * MIB),
    max_connections=(Number(1, 100000), 4096),
    max_prepared_stmt_count=(Number(0, 4194304), 16382),
    nextkey_detect_anomalies=OFF,
    nextkey_max_statement_memory=(Number(KIB), GIB),
    nextkey_purge=ON,
    require_secure_transport=OFF,
)
_define(
    Effect.MODELLED,
    SESSION,
    identity=(NUMBER, 0),
    last_insert_id=(NUMBER, 0),
    timestamp=(Seconds(2**31 - 1), 0),
)
_define(Effect.MODELLED, SESSION, at_start=True, error_count=(NUMBER, 0), warning_count=(NUMBER, 0))
_define(
    Effect.MODELLED,
    GLOBAL,
    at_start=True,
    bind_address=(TEXT, "127.0.0.1"),
    datadir=(TEXT, ""),
    default_authentication_plugin=(Choice("caching_sha2_password mysql_native_password"), "caching_sha2_password"),
    have_openssl=(TEXT, "DISABLED"),
    have_ssl=(TEXT, "DISABLED"),
    hostname=(TEXT, "localhost"),
    innodb_rollback_on_timeout=OFF,
    innodb_version=(TEXT, ""),
    port=(Number(0, 65535), 0),
    socket=(TEXT, ""),
    ssl_cert=(TEXT, None),
    ssl_key=(TEXT, None),
    version=(TEXT, ""),
    version_comment=(TEXT, "nextkey"),
)

_define(
    Effect.REFUSED,
    BOTH,
    character_set_database=UTF8MB4,
    character_set_filesystem=(CharsetName(), "binary"),
    collation_database=COLLATION,
    default_collation_for_utf8mb4=COLLATION,
    default_storage_engine=INNODB,
    default_table_encryption=OFF,
    default_tmp_storage_engine=INNODB,
    explicit_defaults_for_timestamp=ON,
    innodb_table_locks=ON,
    lc_messages=(TEXT, "en_US"),
    lc_time_names=(TEXT, "en_US"),
    low_priority_updates=OFF,
    max_join_size=(Number(1), MAX_ULONG),
    max_user_connections=(UINT, 0),
    old_alter_table=OFF,
    profiling=OFF,
    sql_auto_is_null=OFF,
    sql_big_selects=ON,
    sql_generate_invisible_primary_key=OFF,
    sql_quote_show_create=ON,
    updatable_views_with_limit=(Choice("NO YES"), "YES"),
)
_define(
    Effect.REFUSED,
    GLOBAL,
    general_log=OFF,
    gtid_mode=(Choice("OFF OFF_PERMISSIVE ON_PERMISSIVE ON"), "OFF"),
    enforce_gtid_consistency=(Choice("OFF ON WARN"), "OFF"),
    init_connect=(TEXT, ""),
    mandatory_roles=(TEXT, ""),
    offline_mode=OFF,
    partial_revokes=OFF,
    read_only=OFF,
    super_read_only=OFF,
)
_define(Effect.REFUSED, SESSION, gtid_next=(TEXT, "AUTOMATIC"), insert_id=(NUMBER, 0), pseudo_thread_id=(UINT, 0))
_define(
    Effect.REFUSED,
    GLOBAL,
    at_start=True,
    character_set_system=(TEXT, "utf8mb3"),
    gtid_executed=(TEXT, ""),
    have_compress=(TEXT, "NO"),
    have_geometry=(TEXT, "NO"),
    have_profiling=(TEXT, "NO"),
    have_query_cache=(TEXT, "NO"),
    have_statement_timeout=(TEXT, "YES"),
    innodb_autoinc_lock_mode=(Number(0, 2), 2),
    innodb_page_size=(NUMBER, 16 * KIB),
    innodb_read_only=OFF,
    license=(TEXT, ""),
    lower_case_file_system=OFF,
    lower_case_table_names=(Number(0, 2), 0),
    protocol_version=(UINT, 10),
    secure_file_priv=(TEXT, None),
    skip_networking=OFF,
    system_time_zone=(TEXT, "UTC"),
)

_define(
    Effect.NONE,
    BOTH,
    big_tables=OFF,
    binlog_format=(Choice("MIXED STATEMENT ROW"), "ROW"),
    binlog_row_image=(Choice("MINIMAL NOBLOB FULL"), "FULL"),
    bulk_insert_buffer_size=(NUMBER, 8 * MIB),
    eq_range_index_dive_limit=(UINT, 200),
    information_schema_stats_expiry=(Number(0, YEAR), 86400),
    innodb_parallel_read_threads=(Number(1, 256), 4),
    innodb_strict_mode=ON,
    internal_tmp_mem_storage_engine=(Choice("MEMORY TempTable"), "TempTable"),
    join_buffer_size=(Number(128, MAX_ULONG, 128), 256 * KIB),
    long_query_time=(Seconds(YEAR), 10.0),
    max_heap_table_size=(Number(16 * KIB, MAX_ULONG, KIB), 16 * MIB),
    max_length_for_sort_data=(Number(4, 8 * MIB), 4096),
    max_seeks_for_key=(Number(1), MAX_ULONG),
    max_sort_length=(Number(4, 8 * MIB), 1024),
    max_sp_recursion_depth=(Number(0, 255), 0),
    min_examined_row_limit=(NUMBER, 0),
    myisam_sort_buffer_size=(Number(4096), 8 * MIB),
    net_buffer_length=(Number(KIB, MIB, KIB), 16 * KIB),
    net_retry_count=(Number(1), 10),
    optimizer_prune_level=(Number(0, 1), 1),
    optimizer_search_depth=(Number(0, 62), 62),
    optimizer_switch=(Flags(_OPTIMIZER_SWITCH), _OPTIMIZER_SWITCH),
    range_optimizer_max_mem_size=(NUMBER, 8 * MIB),
    read_buffer_size=(Number(8 * KIB, 2**31 - 1, 4 * KIB), 128 * KIB),
    read_rnd_buffer_size=(Number(1, 2**31 - 1), 256 * KIB),
    session_track_gtids=(Choice("OFF OWN_GTID ALL_GTIDS"), "OFF"),
    session_track_schema=ON,
    session_track_state_change=OFF,
    session_track_system_variables=(
        TEXT,
        "time_zone,autocommit,character_set_client,character_set_results,character_set_connection",
    ),
    session_track_transaction_info=(Choice("OFF STATE CHARACTERISTICS"), "OFF"),
    show_create_table_verbosity=OFF,
    show_gipk_in_create_table_and_information_schema=ON,
    sort_buffer_size=(Number(32 * KIB), 256 * KIB),
    sql_buffer_result=OFF,
    sql_log_off=OFF,
    sql_warnings=OFF,
    terminology_use_previous=(Choice("NONE BEFORE_8_0_26"), "NONE"),
    tmp_table_size=(Number(KIB), 16 * MIB),
    windowing_use_high_precision=ON,
)
_define(Effect.NONE, SESSION, show_create_table_skip_secondary_engine=OFF, sql_log_bin=ON)
_define(
    Effect.NONE,
    GLOBAL,
    binlog_cache_size=(Number(4 * KIB, MAX_ULONG, 4 * KIB), 32 * KIB),
    binlog_expire_logs_seconds=(UINT, 2592000),
    event_scheduler=(Choice("OFF ON"), "OFF"),
    gtid_purged=(TEXT, ""),
    host_cache_size=(Number(0, 65536), 279),
    innodb_adaptive_hash_index=ON,
    innodb_buffer_pool_size=(Number(5 * MIB), 128 * MIB),
    innodb_default_row_format=(Choice("redundant compact dynamic"), "dynamic"),
    innodb_doublewrite=ON,
    innodb_file_per_table=ON,
    innodb_io_capacity=(Number(100), 200),
    innodb_io_capacity_max=(Number(100), 2000),
    innodb_log_buffer_size=(Number(256 * KIB, MAX_UINT), 16 * MIB),
    innodb_print_all_deadlocks=OFF,
    innodb_stats_auto_recalc=ON,
    innodb_stats_on_metadata=OFF,
    innodb_stats_persistent=ON,
    innodb_status_output=OFF,
    innodb_status_output_locks=OFF,
    innodb_thread_concurrency=(Number(0, 1000), 0),
    key_buffer_size=(NUMBER, 8 * MIB),
    local_infile=OFF,
    log_bin_trust_function_creators=OFF,
    log_error_verbosity=(Number(1, 3), 2),
    log_output=(TEXT, "FILE"),
    log_queries_not_using_indexes=OFF,
    max_binlog_size=(Number(4 * KIB, GIB, 4 * KIB), GIB),
    max_connect_errors=(Number(1), 100),
    server_id=(UINT, 1),
    slow_query_log=OFF,
    slow_query_log_file=(TEXT, ""),
    sync_binlog=(UINT, 1),
    table_definition_cache=(Number(400, 524288), 2000),
    table_open_cache=(Number(1, 524288), 4000),
    temptable_max_ram=(Number(2 * MIB), GIB),
    thread_cache_size=(Number(0, 16384), 9),
)
_define(
    Effect.NONE,
    GLOBAL,
    at_start=True,
    back_log=(Number(0, 65535), 151),
    basedir=(TEXT, ""),
    ft_max_word_len=(NUMBER, 84),
    ft_min_word_len=(NUMBER, 4),
    innodb_buffer_pool_instances=(Number(0, 64), 1),
    innodb_flush_method=(TEXT, "fsync"),
    innodb_log_file_size=(Number(4 * MIB), 48 * MIB),
    innodb_use_native_aio=OFF,
    log_bin=OFF,
    log_error=(TEXT, "stderr"),
    open_files_limit=(NUMBER, 5000),
    performance_schema=ON,
    pid_file=(TEXT, ""),
    plugin_dir=(TEXT, ""),
    server_uuid=(TEXT, "00000000-0000-0000-0000-000000000000"),
    skip_name_resolve=ON,
    thread_handling=(TEXT, "no-threads"),
    thread_stack=(NUMBER, MIB),
    tls_version=(TEXT, "TLSv1.2,TLSv1.3"),
    tmpdir=(TEXT, ""),
    version_compile_machine=(TEXT, "any"),
    version_compile_os=(TEXT, "Python"),
)
