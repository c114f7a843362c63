"""MySQL's errors. Each carries its code from birth; the SQLSTATE follows from the code."""

from __future__ import annotations

_CODES_BY_STATE = {
    "01000": "1249 1261 1262 1265 1311 1642",
    "02000": "1329 1643",
    "08004": "1040 1251",
    "08S01": "1042 1043 1047 1053 1080 1081 1152 1153 1154 1155 1156 1157 1158 1159 1160 1161 1184 1189 1190 1218",
    "0A000": "1312 1314 1335 1336 1415 1845 1846",
    "21000": "1222 1241 1242",
    "21S01": "1058 1136",
    "22001": "1406",
    "22003": "1264 1416 1690 3155 3669",
    "22004": "1138 1263",
    "22007": "1292 1367",
    "22008": "1441",
    "22012": "1365",
    "22018": "3156",
    "2201E": "3020",
    "22032": "3140 3141 3144 3146 3150 3151 3157 3158",
    "22035": "3966",
    "22034": "3967",
    "2203F": "3665 3666",
    "23000": "1022 1048 1052 1062 1169 1216 1217 1451 1452 1557 1586 1761 1762 1859",
    "25000": "1179 1207",
    "25001": "1568",
    "25006": "1792",
    "28000": "1045 1698",
    "3D000": "1046",
    "40001": "1213",
    "42000": """1044 1049 1055 1056 1057 1059 1061 1063 1064 1065 1066 1067 1068 1069 1070 1071 1072 1073 1074
        1075 1083 1084 1090 1091 1101 1102 1103 1104 1106 1107 1110 1112 1113 1115 1118 1120 1121 1131 1132 1133
        1139 1140 1141 1142 1143 1144 1145 1147 1148 1149 1162 1163 1164 1166 1167 1170 1171 1172 1173 1176 1177
        1178 1203 1211 1226 1227 1230 1231 1232 1234 1235 1239 1248 1250 1252 1253 1280 1281 1286 1304 1305 1318
        1327 1370 1403 1410 1425 1426 1427 1437 1439 1458 1461 1582 1583 1584 1630 1701 3057 3131 3143 3148 3149
        3152 3153 3154 3165 3667 3668""",
    "42S01": "1050",
    "42S02": "1051 1109 1146",
    "42S12": "1082",
    "42S21": "1060",
    "42S22": "1054 1247",
    "70100": "1317",
    "HY001": "1037 1038",
}
_STATES = {int(code): state for state, codes in _CODES_BY_STATE.items() for code in codes.split()}


class SqlError(Exception):
    """An error that a client gets as it stands."""

    def __init__(self, code: int, message: str, sqlstate: str | None = None) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message
        self.sqlstate = sqlstate or _STATES.get(code, "HY000")


def unsupported(feature: str) -> SqlError:
    """What MySQL has and we do not model."""
    return SqlError(1235, f"This version of MySQL doesn't yet support '{feature}'")


def syntax_error(near: str = "", line: int = 1) -> SqlError:
    return SqlError(
        1064,
        "You have an error in your SQL syntax; check the manual that corresponds to your MySQL server version "
        f"for the right syntax to use near '{near[:80]}' at line {line}",
    )


def deprecation(old: str, instead: str) -> tuple[int, str]:
    """A warning's code and message."""
    return 1287, f"'{old}' is deprecated and will be removed in a future release. Please use {instead} instead"


def deadlock() -> SqlError:
    return SqlError(1213, "Deadlock found when trying to get lock; try restarting transaction")


def lock_wait_timeout() -> SqlError:
    return SqlError(1205, "Lock wait timeout exceeded; try restarting transaction")


def interrupted() -> SqlError:
    return SqlError(1317, "Query execution was interrupted")
