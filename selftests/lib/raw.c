// SPDX-License-Identifier: MIT
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "raw.h"

int raw_ioctl(int fd, unsigned long request, void *arg)
{
	int ret = ioctl(fd, request, arg);

	return ret < 0 ? -errno : ret;
}

int raw_open(void)
{
	int fd = open(RAW_DEVICE, O_RDWR | O_CLOEXEC);

	return fd < 0 ? -errno : fd;
}

int raw_setup(int fd, int region_fd, struct tm_setup_args *args)
{
	*args = (struct tm_setup_args){ .abi_version = TM_ABI_VERSION };
	if (region_fd != -1) {
		args->flags = TM_SETUP_REGION;
		args->region_fd = region_fd;
	}
	return raw_ioctl(fd, TM_IOC_SETUP, args);
}

int raw_open_region(int region_fd, struct tm_setup_args *args)
{
	struct tm_setup_args unused;
	int fd = raw_open(), err;

	if (fd < 0)
		return fd;
	err = raw_setup(fd, region_fd, args ?: &unused);
	if (!err)
		return fd;
	close(fd);
	return err;
}

int raw_open_domain(struct tm_setup_args *args)
{
	return raw_open_region(-1, args);
}

int raw_attach(int fd)
{
	struct tm_attach_args args = {};

	return raw_ioctl(fd, TM_IOC_ATTACH, &args) ?: (int)args.id;
}

int raw_detach(int fd)
{
	return raw_ioctl(fd, TM_IOC_DETACH, NULL);
}

int raw_begin(int fd)
{
	struct tm_begin_args args = {};

	return raw_ioctl(fd, TM_IOC_BEGIN, &args);
}

int raw_end(int fd, unsigned long request, unsigned int flags, const struct tm_marks *marks)
{
	struct tm_end_args args = { .flags = flags };

	if (marks)
		args.marks = *marks;
	return raw_ioctl(fd, request, &args);
}

int raw_commit(int fd)
{
	return raw_end(fd, TM_IOC_COMMIT, 0, NULL);
}

int raw_abort(int fd)
{
	return raw_end(fd, TM_IOC_ABORT, 0, NULL);
}

int raw_access(int fd, unsigned long request, uint64_t key, const void *buf, size_t size,
	       unsigned int flags)
{
	struct tm_access_args args = {
		.addr = key,
		.buf = (uintptr_t)buf,
		.size = size,
		.flags = flags,
	};

	return raw_ioctl(fd, request, &args);
}

int raw_load(int fd, const volatile void *addr, void *buf, size_t size)
{
	return raw_access(fd, TM_IOC_LOAD, (uintptr_t)addr, buf, size, 0);
}

int raw_store(int fd, volatile void *addr, const void *buf, size_t size)
{
	return raw_access(fd, TM_IOC_STORE, (uintptr_t)addr, buf, size, 0);
}

int raw_store_long(int fd, volatile long *addr, long value)
{
	return raw_store(fd, addr, &value, sizeof(value));
}

int raw_run(int fd, int (*body)(int fd, void *arg), void *arg)
{
	int err;

	do {
		err = raw_begin(fd);
		if (err)
			return err;
		err = body(fd, arg) ?: raw_commit(fd);
	} while (err == -EAGAIN);
	if (err)
		raw_abort(fd);
	return err;
}

void *raw_map(int fd, const struct tm_extent *extent, int prot)
{
	void *map = mmap(NULL, extent->size, prot, MAP_SHARED, fd, extent->offset);

	return map == MAP_FAILED ? NULL : map;
}

void raw_unmap(const void *map, const struct tm_extent *extent)
{
	if (map)
		munmap((void *)map, extent->size);
}

int raw_map_view(int fd, const struct tm_setup_args *setup, struct tm_view *view)
{
	int err;

	view->sched = raw_map(fd, &setup->sched, PROT_READ);
	view->shared = raw_map(fd, &setup->shared, PROT_READ | PROT_WRITE);
	view->members = raw_map(fd, &setup->members, PROT_READ | PROT_WRITE);
	if (view->sched && view->shared && view->members)
		return 0;
	err = -errno;
	raw_unmap_view(setup, view);
	return err;
}

void raw_unmap_view(const struct tm_setup_args *setup, struct tm_view *view)
{
	raw_unmap(view->sched, &setup->sched);
	raw_unmap(view->shared, &setup->shared);
	raw_unmap(view->members, &setup->members);
	*view = (struct tm_view){};
}
