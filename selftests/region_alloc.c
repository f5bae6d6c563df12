// SPDX-License-Identifier: MIT
/* The allocator of a region, and the root object. */

#include <kselftest_harness.h>

#include "lib/member.h"

#define SIZE		(64UL << 10)
#define HEADER		16		/* what an object costs beyond its size */
#define GAVE_UP		1
#define MAX_OBJECTS	256
#define CHURN_SLOTS	48
#define ROUNDS		300

static struct tm_region *region;

struct request {
	size_t size;
	void *object;
	int result;
};

static void open_region(size_t size)
{
	region = tm_region_from_fd(empty_memfd(), size);
	CHECK_TM(region);
}

static int do_alloc(void *arg)
{
	struct request *request = arg;

	request->object = tm_region_alloc(region, request->size);
	return request->result;
}

static int do_free(void *arg)
{
	struct request *request = arg;

	tm_region_free(region, request->object);
	return request->result;
}

static void *alloc(size_t size)
{
	struct request request = { .size = size };

	CHECK_TM(!tm_run(region, 0, do_alloc, &request));
	CHECK(!((uintptr_t)request.object % 16));
	return request.object;
}

static int release(void *object)
{
	return tm_run(region, 0, do_free, &(struct request){ .object = object });
}

/* One object can take the whole heap only if nothing is leaked or left in pieces. */
static void expect_empty(void)
{
	struct tm_region_usage usage = usage_of(region);
	void *all = alloc(usage.free - HEADER);

	CHECK(!usage.objects && !usage.used && all);
	CHECK(!alloc(1));
	CHECK(!release(all));
}

static int fill(void **objects, size_t size)
{
	int n = 0;

	while ((objects[n] = alloc(size)))
		CHECK(++n < MAX_OBJECTS);
	return n;
}

REGION_FIXTURE(heap);

TEST_F(heap, freed_space_is_reused)
{
	void *first;

	open_region(SIZE);
	first = alloc(100);
	ASSERT_NE(NULL, alloc(100));
	ASSERT_EQ(0, release(first));
	EXPECT_EQ(first, alloc(100));
	EXPECT_EQ(2, usage_of(region).objects);
}

TEST_F(heap, abort_undoes_alloc_and_free)
{
	struct request request = { .size = 100, .result = GAVE_UP };

	open_region(SIZE);
	ASSERT_EQ(GAVE_UP, tm_run(region, 0, do_alloc, &request));
	ASSERT_NE(NULL, request.object);
	expect_empty();
	request.object = alloc(100);
	ASSERT_EQ(GAVE_UP, tm_run(region, 0, do_free, &request));
	EXPECT_EQ(1, usage_of(region).objects);
	ASSERT_EQ(0, release(request.object));
	expect_empty();
}

TEST_F(heap, full_region_gives_null)
{
	void *objects[MAX_OBJECTS] = {};
	uint64_t room;
	int n;

	open_region(SIZE);
	room = usage_of(region).free;
	EXPECT_EQ(NULL, alloc(SIZE_MAX));
	EXPECT_EQ(NULL, alloc(room));
	n = fill(objects, 512 - HEADER);
	EXPECT_EQ(room / 512, n);
	EXPECT_EQ(n, usage_of(region).objects);
	ASSERT_EQ(0, release(objects[n / 2]));
	EXPECT_EQ(objects[n / 2], alloc(512 - HEADER));
}

TEST_F(heap, neighbours_coalesce)
{
	void *objects[MAX_OBJECTS] = {};
	int n;

	open_region(SIZE);
	n = fill(objects, 2048 - HEADER);
	for (int i = 0; i < n - 1; i += 2)
		CHECK(!release(objects[i]));
	EXPECT_EQ(NULL, alloc(2048));
	ASSERT_EQ(0, release(objects[1]));
	ASSERT_EQ(objects[0], alloc(3 * 2048 - HEADER));
	ASSERT_EQ(0, release(objects[0]));
	for (int i = 3; i < n; i++)
		if (i % 2 || i == n - 1)
			CHECK(!release(objects[i]));
	expect_empty();
}

TEST_F(heap, bad_free_is_refused)
{
	char *first, *second;

	open_region(SIZE);
	first = alloc(100);
	second = alloc(100);
	EXPECT_EQ(0, release(NULL));
	EXPECT_EQ(-EINVAL, release(first + 32));
	EXPECT_EQ(-EINVAL, release(&first));
	EXPECT_EQ(0, release(first));
	EXPECT_EQ(-EINVAL, release(first));
	EXPECT_EQ(0, release(second));
	EXPECT_EQ(-EINVAL, release(second));
	expect_empty();
}

struct slot {
	uint64_t *object;
	size_t words;
};

/* Bytes that this process may still ask for. */
static long allowance = LONG_MAX / 2;

/* Each object's first and last word hold its offset, to show any overlap. */
static int replace(void *arg)
{
	struct slot *slot = arg;

	if (slot->object) {
		CHECK(tm_load(&slot->object[0]) == tm_region_offset(region, slot->object));
		CHECK(tm_load(&slot->object[slot->words - 1]) == tm_load(&slot->object[0]));
		tm_region_free(region, slot->object);
	}
	allowance += slot->words * sizeof(uint64_t);
	slot->words = 1 + random() % (2 << random() % 9);
	if ((long)(slot->words * sizeof(uint64_t)) > allowance)
		slot->words = 1;
	allowance -= slot->words * sizeof(uint64_t);
	slot->object = tm_region_alloc(region, slot->words * sizeof(uint64_t));
	CHECK_TM(slot->object);
	tm_store(&slot->object[0], tm_region_offset(region, slot->object));
	tm_store(&slot->object[slot->words - 1], tm_region_offset(region, slot->object));
	return 0;
}

/* Objects of 8 bytes to 4 KiB keep up to half of the heap in use, and none is refused. */
TEST_F(heap, churn_of_mixed_sizes)
{
	int turns = on_backend("ioctl") ? 2000 : 30000;
	struct slot slots[CHURN_SLOTS] = {};

	open_region(SIZE);
	allowance = usage_of(region).free / 2;
	srandom(1);
	for (int i = 0; i < turns; i++)
		CHECK(!tm_run(region, 0, replace, &slots[random() % CHURN_SLOTS]));
	EXPECT_EQ(CHURN_SLOTS, usage_of(region).objects);
	for (int i = 0; i < CHURN_SLOTS; i++)
		CHECK(!release(slots[i].object));
	expect_empty();
}

static struct {
	struct flag asked, answered;
	int conflicts;
} *duet;

static enum tm_decision give_up(const struct tm_conflict *conflict)
{
	return TM_ABORT;
}

static int replace_or_give_up(void *slot)
{
	struct slot copy = *(struct slot *)slot;
	int err = tm_run(region, 0, replace, &copy);

	if (!err)
		*(struct slot *)slot = copy;
	return err;
}

static void accompany(void *arg)
{
	struct slot slots[CHURN_SLOTS] = {};

	srandom(2);
	tm_set_contention_handler(give_up);
	for (int i = 1; i <= ROUNDS; i++) {
		int err;

		flag_wait(&duet->asked, i);
		err = replace_or_give_up(&slots[random() % CHURN_SLOTS]);
		CHECK_TM(!err || err == -EBUSY);
		duet->conflicts += !!err;
		flag_raise(&duet->answered);
	}
}

static int replace_and_wait(void *slot)
{
	replace(slot);
	flag_wait(&duet->answered, flag_raise(&duet->asked));
	return 0;
}

/* Every transaction of one process runs wholly inside one of the other's. */
TEST_F(heap, processes_seldom_conflict)
{
	struct slot slots[CHURN_SLOTS] = {};
	pid_t other;

	open_region(64 * SIZE);
	duet = map_shared(sizeof(*duet));
	srandom(1);
	other = start_member(accompany, NULL);
	for (int i = 0; i < ROUNDS; i++)
		CHECK(!tm_run(region, 0, replace_and_wait, &slots[random() % CHURN_SLOTS]));
	ASSERT_EQ(0, wait_child(other));
	TH_LOG("%d conflicts in %d overlaps", duet->conflicts, ROUNDS);
	EXPECT_GT(ROUNDS / 20, duet->conflicts);
	EXPECT_LT(CHURN_SLOTS, usage_of(region).objects);
}

static int soil(void *object)
{
	for (int i = 0; i < 512; i++)
		tm_store((char *)object + i, -1);
	return 0;
}

static int root_inside(void *arg)
{
	return tm_region_root(region, 300) ? 0 : errno;
}

TEST_F(heap, root_is_zeroed_even_in_used_space)
{
	char *object, *root;

	open_region(SIZE);
	object = alloc(512);
	ASSERT_EQ(0, tm_run(region, 0, soil, object));
	ASSERT_EQ(0, release(object));
	EXPECT_EQ(EBUSY, tm_run(region, 0, root_inside, NULL));
	EXPECT_EQ(NULL, tm_region_root(region, SIZE));
	EXPECT_EQ(ENOMEM, errno);
	root = tm_region_root(region, 300);
	ASSERT_TRUE(root >= object && root < object + 512);
	EXPECT_EQ(0, (uintptr_t)root % 64);
	for (int i = 0; i < 300; i++)
		CHECK(!root[i]);
	EXPECT_EQ(root, tm_region_root(region, 300));
}

TEST_HARNESS_MAIN
