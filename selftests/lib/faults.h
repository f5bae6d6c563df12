/* SPDX-License-Identifier: MIT */
/* The kernel's fault injection.  restore_settings() undoes what these set. */
#ifndef SELFTESTS_FAULTS_H
#define SELFTESTS_FAULTS_H

#include "test.h"

#define REQUIRE_FAULTS()	REQUIRE(enable_faults(), "needs CONFIG_FAULT_INJECTION")

/* Let any allocation and user copy be the one to fail.  Needs REQUIRE_MACHINE(). */
bool enable_faults(void);
/* Count only those that a module has caused. */
void limit_faults_to_modules(void);
/*
 * Fail the @n-th from now in a thread, or none if @n is 0.  Returns what was left
 * of its last count, or -1 if the thread is gone.
 */
int fail_nth(pid_t tid, int n);

#endif /* SELFTESTS_FAULTS_H */
