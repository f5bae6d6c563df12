// SPDX-License-Identifier: MIT
/*
 * The stored form: a region of format version 1 opens whole, and a file that is
 * no usable region is refused by its cause and left as it was.
 *
 * fixtures/region-v1.bin is never made anew.  Its root is 12 offsets.  Object i
 * has 20 + 50 * i bytes, of which byte j is 16 * i + j.  Two threads have freed
 * objects 1, 4, 7 and 10, whose offsets are 0.
 */

#include <fcntl.h>
#include <sys/mman.h>

#include <kselftest_harness.h>

#include "fixtures/stored.h"
#include "lib/member.h"

#define SIZE		16384
#define OBJECTS		12
#define ROOT_SIZE	(OBJECTS * sizeof(uint64_t))
/* Written out, so that a change to lib/format.h does not move them. */
#define AT_VERSION	8
#define AT_CHECK	10
#define AT_PAGES	12
#define AT_ROOT		64
#define AT_CARVED	128
#define AT_LANES	256
#define AT_HEAP		9472

static struct tm_region *region;
static unsigned char image[SIZE];

static int open_image(void)
{
	int fd = memfd_of(image, SIZE);

	region = tm_region_from_fd(fd, 0);
	CHECK_TM(region);
	return fd;
}

static int check_and_free_objects(void *root)
{
	for (int i = 0; i < OBJECTS; i++) {
		unsigned char *object = tm_region_pointer(region, tm_load((uint64_t *)root + i));

		CHECK(!object == (i % 3 == 1));
		for (int j = 0; object && j < 20 + 50 * i; j++)
			CHECK(tm_load(&object[j]) == (unsigned char)(16 * i + j));
		tm_region_free(region, object);
	}
	return 0;
}

static int alloc_bytes(void *size)
{
	return tm_region_alloc(region, *(size_t *)size) ? 0 : ENOMEM;
}

/* By descriptor, and by name with O_CREAT. */
static bool is_refused(size_t size, int error, const char *cause)
{
	int fd = memfd_of(image, size), named = shm_open(region_name, O_RDWR | O_CREAT, 0600);
	bool refused;

	CHECK(named >= 0 && write(named, image, size) == (ssize_t)size);
	refused = !tm_region_from_fd(fd, SIZE) && errno == error && strstr(tm_last_error(), cause) &&
		  !tm_region_open(region_name, 2 * SIZE, O_CREAT, 0600) && errno == error &&
		  strstr(tm_last_error(), cause);
	CHECK(file_holds(fd, image, size) && file_holds(named, image, size));
	CHECK(!close(fd) && !close(named) && !shm_unlink(region_name));
	memcpy(image, stored, SIZE);
	return refused;
}

FIXTURE(format) {};
BACKEND_VARIANT(format);
ON_MODULE_BACKENDS(format);

FIXTURE_SETUP(format)
{
	REQUIRE_BACKEND(variant->backend);
	ASSERT_EQ(SIZE, (uintptr_t)stored_end - (uintptr_t)stored);
	memcpy(image, stored, SIZE);
}

FIXTURE_TEARDOWN_PARENT(format)
{
	clean_up_region();
}

TEST_F(format, version_1_opens_whole)
{
	int fd = open_image();
	struct tm_region_usage usage = usage_of(region);
	void *root = tm_region_root(region, ROOT_SIZE);
	size_t nearly_all = 6500;

	ASSERT_NE(NULL, root);
	EXPECT_EQ(SIZE, usage.size);
	EXPECT_EQ(8, usage.objects);
	EXPECT_EQ(SIZE - AT_HEAP, usage.used + usage.free);
	EXPECT_TRUE(file_holds(fd, stored, SIZE));
	ASSERT_EQ(0, tm_run(region, 0, check_and_free_objects, root));
	EXPECT_EQ(0, usage_of(region).objects);
	EXPECT_EQ(0, tm_run(region, 0, alloc_bytes, &nearly_all));
}

TEST_F(format, new_region_has_the_stored_header)
{
	int fd = empty_memfd();

	ASSERT_NE(NULL, tm_region_from_fd(fd, 1));
	memset(image + 16, 0, SIZE - 16);
	EXPECT_TRUE(file_holds(fd, image, SIZE));
}

TEST_F(format, root_of_another_size)
{
	int fd = open_image();

	for (size_t size = ROOT_SIZE - 1; size <= ROOT_SIZE + 1; size += 2) {
		EXPECT_EQ(NULL, tm_region_root(region, size));
		EXPECT_EQ(ERANGE, errno);
		EXPECT_NE(NULL, strstr(tm_last_error(), "has 96 bytes"));
	}
	EXPECT_TRUE(file_holds(fd, stored, SIZE));
}

TEST_F(format, foreign)
{
	memset(image, 'x', SIZE);
	EXPECT_TRUE(is_refused(SIZE, EMEDIUMTYPE, "not a tm region"));
	image[0] = '#';
	EXPECT_TRUE(is_refused(1, EMEDIUMTYPE, "not a tm region"));
	memset(image, 0, SIZE - 1);
	image[SIZE - 1] = 1;
	EXPECT_TRUE(is_refused(SIZE, EMEDIUMTYPE, "not a tm region"));
}

TEST_F(format, truncated)
{
	static const size_t sizes[] = { 8, 15, 16, 4096, AT_HEAP, SIZE - 1 };

	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++) {
		EXPECT_TRUE(is_refused(sizes[i], ENODATA, "truncated"))
			TH_LOG("at %zu bytes", sizes[i]);
	}
}

TEST_F(format, damaged)
{
	static const int places[] = {
		AT_VERSION, AT_CHECK, AT_CHECK + 1, AT_PAGES, AT_PAGES + 1, AT_PAGES + 2,
		AT_PAGES + 3, 16, AT_ROOT, AT_ROOT + 7, AT_CARVED + 3, AT_LANES + 8, AT_HEAP - 1,
	};

	for (size_t i = 0; i < ARRAY_SIZE(places); i++) {
		image[places[i]] ^= 1;
		EXPECT_TRUE(is_refused(SIZE, EUCLEAN, "damaged"))
			TH_LOG("at byte %d", places[i]);
	}
}

/* Opening does not walk the heap. */
TEST_F(format, damaged_heap)
{
	struct tm_region_usage usage;
	int fd;

	memset(image + AT_HEAP, 'x', 16);
	fd = open_image();
	EXPECT_EQ(-EUCLEAN, tm_region_check(region, &usage, sizeof(usage)));
	EXPECT_NE(NULL, strstr(tm_last_error(), "damaged"));
	EXPECT_TRUE(file_holds(fd, image, SIZE));
}

TEST_F(format, newer)
{
	image[AT_VERSION + 1] = 1;
	EXPECT_TRUE(is_refused(SIZE, EPROTONOSUPPORT, "newer"));
	image[AT_VERSION] = 2;
	EXPECT_TRUE(is_refused(SIZE, EPROTONOSUPPORT, "newer"));
}

TEST_F(format, not_on_tmpfs)
{
	int ends[2];

	ASSERT_EQ(0, pipe(ends));
	EXPECT_EQ(NULL, tm_region_from_fd(ends[1], SIZE));
	EXPECT_EQ(EOPNOTSUPP, errno);
}

TEST(local_backend_has_no_regions)
{
	int fd = memfd_of(stored, SIZE);

	use_backend("local");
	EXPECT_EQ(NULL, tm_region_from_fd(fd, 0));
	EXPECT_TRUE(errno == ENODEV || (errno == EACCES && !have_module()));
	EXPECT_TRUE(file_holds(fd, stored, SIZE));
}

TEST_HARNESS_MAIN
