#!/bin/sh
# Runs a program under valgrind, and fails on any report. Skips where valgrind lacks the C library's symbols.
log=$(valgrind --quiet --error-exitcode=1 --leak-check=full --fair-sched=yes "$@" 2>&1)
status=$?
echo "$log"
case $log in *'Fatal error at startup'*) exit 77 ;; esac
exit $status
