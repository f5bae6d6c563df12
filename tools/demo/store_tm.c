// SPDX-License-Identifier: MIT
/* tmcache in a memfd, too small for all the keys, so that it keeps evicting. */
#include <err.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "../examples/tmcache/cache.h"
#include "store.h"

#define REGION_SIZE	(32 << 10)

static struct cache cache;

static void require(int error)
{
	if (error)
		errx(EXIT_FAILURE, "tmcache: %s", cache_strerror(error));
}

static void create(void)
{
	int fd = memfd_create("tmdemo", MFD_CLOEXEC);
	struct tm_region *region;

	if (fd < 0)
		err(EXIT_FAILURE, "memfd_create");
	region = tm_region_from_fd(fd, REGION_SIZE);
	if (!region)
		errx(EXIT_FAILURE, "cannot make a region: %s", tm_last_error());
	close(fd);
	require(cache_attach(&cache, region));
}

static void finish(void)
{
	require(tm_region_close(cache.region));
}

static size_t get(uint32_t key, void *value)
{
	size_t size = STORE_MAX_VALUE;
	int error = cache_get(&cache, &key, sizeof(key), value, &size);

	if (error == CACHE_MISS)
		return 0;
	require(error);
	return size;
}

static void set(uint32_t key, const void *value, size_t size)
{
	require(cache_set(&cache, &key, sizeof(key), value, size));
}

static bool is_whole(void)
{
	struct cache_stats stats;
	const char *problem;

	if (!cache_check(&cache, &stats, &problem))
		return true;
	warnx("tmcache: %s", problem);
	return false;
}

const struct store tm_cache_store = { "tm", create, finish, get, set, is_whole };
