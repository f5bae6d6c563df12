/* SPDX-License-Identifier: MIT */
/*
 * /dev/tm without libtm.  A call that returns int fails with a negative errno,
 * and none repeats itself after EINTR or EAGAIN.
 */
#ifndef SELFTESTS_RAW_H
#define SELFTESTS_RAW_H

#include <stddef.h>
#include <stdint.h>
#include <linux/tm_signature.h>

#define RAW_DEVICE	"/dev/tm"

int raw_ioctl(int fd, unsigned long request, void *arg);

/* A descriptor that is not set up yet. */
int raw_open(void);
/* Join the process's own domain, or that of @region_fd if it is not -1. */
int raw_setup(int fd, int region_fd, struct tm_setup_args *args);
/* Both steps.  @args may be NULL. */
int raw_open_domain(struct tm_setup_args *args);
int raw_open_region(int region_fd, struct tm_setup_args *args);

/* Returns the id of the calling thread's new context. */
int raw_attach(int fd);
int raw_detach(int fd);

int raw_begin(int fd);
int raw_commit(int fd);
int raw_abort(int fd);
int raw_load(int fd, const volatile void *addr, void *buf, size_t size);
int raw_store(int fd, volatile void *addr, const void *buf, size_t size);
int raw_store_long(int fd, volatile long *addr, long value);

/* The general forms: LOAD or STORE, and COMMIT or ABORT.  @marks may be NULL. */
int raw_access(int fd, unsigned long request, uint64_t key, const void *buf, size_t size,
	       unsigned int flags);
int raw_end(int fd, unsigned long request, unsigned int flags, const struct tm_marks *marks);

/* Run @body and commit, again after EAGAIN.  Aborts on any other result but 0. */
int raw_run(int fd, int (*body)(int fd, void *arg), void *arg);

/* Map all of @extent.  NULL and errno on failure. */
void *raw_map(int fd, const struct tm_extent *extent, int prot);
void raw_unmap(const void *map, const struct tm_extent *extent);

/* Map the state that the domain shares.  It keeps the file open until unmapped. */
int raw_map_view(int fd, const struct tm_setup_args *setup, struct tm_view *view);
void raw_unmap_view(const struct tm_setup_args *setup, struct tm_view *view);

#endif /* SELFTESTS_RAW_H */
