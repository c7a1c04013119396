#!/bin/sh
# Creates Temporal's two databases, or brings their schemas up to this image's version.
# temporal-sql-tool takes the server and the login from the SQL_* variables.
set -eu

set_up() {
  temporal-sql-tool --db "$1" create
  temporal-sql-tool --db "$1" setup-schema --version 0.0
  temporal-sql-tool --db "$1" update-schema --schema-dir "/etc/temporal/schema/postgresql/v12/$2/versioned"
}

set_up temporal temporal
set_up temporal_visibility visibility
