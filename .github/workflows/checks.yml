name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  quick:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - run: .ci/quick

  all:
    runs-on: ubuntu-latest
    container: rust:1.95-bookworm
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Install the servers, and let root in over loopback
        run: |
          apt-get update -qq
          DEBIAN_FRONTEND=noninteractive apt-get install -y -qq postgresql mariadb-server
          sed -i '1i host all root 127.0.0.1/32 trust' /etc/postgresql/*/main/pg_hba.conf
          service postgresql restart
          su postgres -c 'createuser --superuser root'
          service mariadb start
          mariadb -e "ALTER USER root@localhost IDENTIFIED BY ''"
          git config --global --add safe.directory '*'
      - run: .ci/run
