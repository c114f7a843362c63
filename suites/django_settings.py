"""Settings for Django's test runner: its MySQL backend, through PyMySQL, on the port in SUITES_PORT."""

import os
from importlib import import_module

import_module("pymysql").install_as_MySQLdb()

DATABASES = {
    alias: {
        "ENGINE": "django.db.backends.mysql",
        "HOST": "127.0.0.1",
        "PORT": int(os.environ["SUITES_PORT"]),
        "USER": "root",
        "TEST": {"NAME": f"django_{alias}", "CHARSET": "utf8mb4"},
    }
    for alias in ("default", "other")
}
SECRET_KEY = "suites"
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
DEFAULT_AUTO_FIELD = "django.db.models.AutoField"
USE_TZ = False
