/* SPDX-License-Identifier: MIT */
/* The files of regions, and the processes that are their members. */
#ifndef SELFTESTS_MEMBER_H
#define SELFTESTS_MEMBER_H

#include "child.h"
#include "test.h"

/* CHECK() that reports tm_last_error(). */
#define CHECK_TM(condition)	((condition) ? (void)0 : test_die(__FILE__, __LINE__, tm_last_error()))

/* A fixture for both of the module's backends, which removes region_name. */
#define REGION_FIXTURE(fixture)							\
	FIXTURE(fixture) {};							\
	BACKEND_VARIANT(fixture);						\
	FIXTURE_SETUP(fixture) { REQUIRE_BACKEND(variant->backend); }		\
	FIXTURE_TEARDOWN_PARENT(fixture) { clean_up_region(); }			\
	ON_MODULE_BACKENDS(fixture);						\
	struct fixture##_semicolon

/* The same in all processes of this program, and in no other. */
extern char region_name[];
void clean_up_region(void);

int empty_memfd(void);
/* A memfd that holds these bytes. */
int memfd_of(const void *bytes, size_t size);
/* Whether the file holds these bytes and no more. */
bool file_holds(int fd, const void *bytes, size_t size);
/* Fails the test if the heap is damaged. */
struct tm_region_usage usage_of(struct tm_region *region);

/* As start_child(), but a test that fails leaves no child behind. */
pid_t start_member(void (*fn)(void *), void *arg);
void wait_stopped(pid_t pid);
/* Send SIGKILL or SIGSTOP, and wait for its effect. */
void strike(pid_t pid, int signal);
/* Wait for the effect alone. */
void wait_struck(pid_t pid, int signal);
/* Where the machine may be changed: only the stopped and the dead get revoked. */
void prefer_endless_grace(void);

#endif /* SELFTESTS_MEMBER_H */
