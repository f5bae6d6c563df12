// SPDX-License-Identifier: MIT
/*
 * Regions whose header, tables or heap are damaged at random.  Opening, checking,
 * allocating and freeing give a documented error or a result within the region,
 * and never crash or hang.  A call that fails changes nothing.  Runs only in a guest.
 *
 * TM_FUZZ_IMAGES sets their number, and TM_TEST_SEED repeats a run.
 */

#include <sys/mman.h>

#include <kselftest_harness.h>

#include "../lib/format.h"
#include "lib/member.h"

#define SIZE		(4 * TM_FORMAT_PAGE)
#define OBJECTS		24
#define FULL		1
#define SMALL		200
#define ROOT_SIZE	64
/* Opening is slow, so each region takes damage this many times. */
#define TURNS		16

static union image {
	struct tm_super super;
	uint64_t words[SIZE / sizeof(uint64_t)];
} sound, before;

static struct tm_region *region;
static uint64_t objects[OBJECTS], largest = SMALL;
static struct {
	long refused, found_by_check, found_by_allocator, served;
} tally;

static uint64_t below(uint64_t n)
{
	return random() % n;
}

static uint64_t some_chunk(void)
{
	return objects[below(OBJECTS)] - TM_CHUNK_HEADER;
}

/* A word that the library relies on, or now and then any. */
static size_t some_word(void)
{
	size_t i;

	if (!below(8))
		return below(ARRAY_SIZE(sound.words));
	if (below(3))
		return some_chunk() / sizeof(uint64_t) + below(4);
	do
		i = below(TM_HEAP_START / sizeof(uint64_t));
	while (!sound.words[i]);
	return i;
}

/* Mostly with values that pass the first check. */
static void damage(union image *image)
{
	for (int n = below(4); n >= 0; n--) {
		size_t i = some_word();
		uint64_t chunk = i * sizeof(uint64_t) & -TM_CHUNK_UNIT;
		const uint64_t values[] = {
			0, -below(2 * TM_CHUNK_UNIT), chunk, some_chunk(), some_chunk(),
			SIZE - below(3) * TM_CHUNK_UNIT, below(16) * TM_CHUNK_UNIT,
			image->words[i] ^ 1ULL << below(64), image->words[i] ^ 1ULL << below(10),
			tm_chunk_cookie(chunk) | below(SIZE - chunk + 2 * TM_CHUNK_UNIT),
			sound.words[some_word()],
		};

		image->words[i] = values[below(ARRAY_SIZE(values))];
	}
}

static int allocate(void *offset)
{
	size_t size = 1 + below(below(8) ? SMALL : largest);
	char *p = tm_region_alloc(region, size);

	if (!p)
		return FULL;
	*(uint64_t *)offset = tm_region_offset(region, p);
	CHECK(*(uint64_t *)offset >= TM_HEAP_START && *(uint64_t *)offset + size <= SIZE);
	return 0;
}

static int release(void *offset)
{
	tm_region_free(region, tm_region_pointer(region, *(uint64_t *)offset));
	return 0;
}

/* A heap with used and free chunks of many sizes. */
static void make_sound_image(void)
{
	int fd = empty_memfd();

	region = tm_region_from_fd(fd, SIZE);
	CHECK_TM(region && tm_region_root(region, ROOT_SIZE));
	for (int i = 0; i < OBJECTS; i++)
		CHECK(!tm_run(region, 0, allocate, &objects[i]));
	largest = SIZE;
	for (int i = 0; i < OBJECTS; i += 3)
		CHECK(!tm_run(region, 0, release, &objects[i]));
	CHECK(usage_of(region).objects == OBJECTS * 2 / 3);
	CHECK(pread(fd, &sound, SIZE, 0) == SIZE && !tm_region_close(region) && !close(fd));
}

static void use_heap(const union image *image)
{
	int err = tm_region_check(region, NULL, 0);
	char *root;

	CHECK(!err || err == -EUCLEAN);
	tally.found_by_check += !!err;
	for (int i = 0; i < 6; i++) {
		uint64_t offset = objects[below(OBJECTS)];

		before = *image;
		err = tm_run(region, 0, below(2) ? allocate : release, &offset);
		CHECK(!err || err == FULL || err == -EUCLEAN || err == -EINVAL);
		CHECK(!err || !memcmp((char *)&before, (char *)image, SIZE));
		tally.found_by_allocator += err == -EUCLEAN;
		tally.served += !err;
	}
	root = tm_region_root(region, ROOT_SIZE);
	if (root)
		CHECK(tm_region_contains(region, root) &&
		      tm_region_contains(region, root + ROOT_SIZE - 1));
	else
		CHECK(errno == EUCLEAN || errno == ERANGE || errno == ENOMEM);
}

static void try_file(void)
{
	size_t size = below(8) ? SIZE : 1 + below(SIZE);
	union image *image;
	int fd;

	before = sound;
	if (below(2))
		damage(&before);
	else
		((char *)&before)[below(sizeof(union tm_header))] ^= 1 << below(8);
	fd = memfd_of(&before, size);
	region = tm_region_from_fd(fd, 0);
	if (!region) {
		CHECK(errno == EUCLEAN || errno == ENODATA || errno == EMEDIUMTYPE ||
		      errno == EPROTONOSUPPORT);
		CHECK(file_holds(fd, &before, size) && !close(fd));
		tally.refused++;
		return;
	}

	/* Any member can do the same to a region that is open. */
	image = (union image *)((char *)tm_region_pointer(region, 1) - 1);
	for (int turn = 0; turn < TURNS; turn++) {
		use_heap(image);
		*image = sound;
		damage(image);
	}
	CHECK(!tm_region_close(region) && !close(fd));
}

FIXTURE(fuzz) {};
BACKEND_VARIANT(fuzz);
ON_BACKEND(fuzz, kernel);

FIXTURE_SETUP(fuzz)
{
	REQUIRE_GUEST();
	REQUIRE_BACKEND(variant->backend);
}

FIXTURE_TEARDOWN(fuzz)
{
}

TEST_F_TIMEOUT(fuzz, damaged_regions, 3600)
{
	long seed = env_number("TM_TEST_SEED", now_ns() % 1000000);

	TH_LOG("TM_TEST_SEED=%ld", seed);
	srandom(seed);
	make_sound_image();
	for (long n = env_number("TM_FUZZ_IMAGES", 50); n > 0; n--) {
		/* A hang ends the test. */
		alarm(20);
		try_file();
	}
	TH_LOG("%ld files refused; damage found by %ld checks and %ld heap calls; %ld calls served",
	       tally.refused, tally.found_by_check, tally.found_by_allocator, tally.served);
	EXPECT_TRUE(tally.refused && tally.found_by_check && tally.found_by_allocator && tally.served);
}

TEST_HARNESS_MAIN
