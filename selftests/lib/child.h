/* SPDX-License-Identifier: MIT */
/* Child processes. */
#ifndef SELFTESTS_CHILD_H
#define SELFTESTS_CHILD_H

#include <sys/types.h>

/* Run @fn in a child that leaves no core file.  It exits with 0 if @fn returns. */
pid_t start_child(void (*fn)(void *), void *arg);
/* The child's exit status, or minus the signal that ended it. */
int wait_child(pid_t pid);
int run_child(void (*fn)(void *), void *arg);

#endif /* SELFTESTS_CHILD_H */
