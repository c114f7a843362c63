"""The anomaly detector. It is imported when `nextkey_detect_anomalies` is first switched on."""
