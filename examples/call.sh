#!/bin/sh
# Solve a problem from standard input, and branch on the exit code.
result=$(cvarbo optimize - --json "$@" <<'PROBLEM'
assets:
  - {name: STOCK, price: 100, mean: 110, sd: 20}
  - {name: BOND, price: 100, mean: 104, sd: 5}
min_return: 0.07
constraints: {fully_invested: true}
PROBLEM
)
case $? in
  0) printf '%s\n' "$result" ;;
  3) echo "no portfolio meets the floor" ;;
  *) exit 1 ;;
esac
