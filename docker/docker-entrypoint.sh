#!/bin/sh
# Under the name that it has in the mysql image, since people's own entry points call it.
# A blocked signal waits until Python has a handler for it. Process 1 would otherwise lose it.
exec env --block-signal=INT,TERM /opt/nextkey/bin/python -I -X utf8 -m nextkey.server.container "$@"
