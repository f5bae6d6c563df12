// SPDX-License-Identifier: MIT
/*
 * Once a transaction has unlinked a node, its thread may use the node with
 * plain accesses: no other transaction's store, load or undo reaches it.  And
 * what a thread wrote plainly before it links a node is seen by all who find it.
 */
#include <kselftest_harness.h>
#include <sched.h>

#include "lib/test.h"

#define NR_USERS	4
#define NR_ROUNDS	100
#define PRIVATE		(-1)
#define GIVEN_UP	1

/* @left and @right are equal, and at least @generation. */
struct node {
	struct cell generation, left, right;
};

static struct node *node, *root __attribute__((aligned(TM_BLOCK_SIZE)));
static struct cell generation;
static struct flag inside, taken, updates, stop;

BACKEND_FIXTURE(privatization);
ON_EVERY_BACKEND(privatization);

static int set_root(void *to)
{
	tm_store(&root, to);
	if (to)
		tm_store(&generation.value, node->generation.value);
	return 0;
}

static void publish(long value)
{
	node->generation.value = value;
	node->left.value = value;
	node->right.value = value;
	CHECK(!tm_run(NULL, 0, set_root, node));
}

static void privatize(void)
{
	CHECK(!tm_run(NULL, 0, set_root, NULL));
}

/* The module revokes it; without the module it gives up after a while. */
static int oversleep(void *unused)
{
	struct node *found = tm_load(&root);

	if (!found)
		return GIVEN_UP;
	tm_store(&found->left.value, 0);
	flag_raise(&inside);
	if (on_backend("local"))
		sleep_ns(50 * MSEC);
	else
		flag_wait(&taken, 1);
	tm_store(&found->right.value, 0);
	return GIVEN_UP;
}

static void *sleeper(void *unused)
{
	CHECK(tm_run(NULL, 0, oversleep, NULL) == GIVEN_UP);
	CHECK(my_stats().revoked == !on_backend("local"));
	return NULL;
}

TEST_F(privatization, from_a_sleeping_writer)
{
	pthread_t thread;

	node = map_private(sizeof(*node));
	publish(1);
	thread = spawn(sleeper, NULL);
	flag_wait(&inside, 1);
	privatize();
	ASSERT_EQ(1, node->left.value);
	POKE(&node->left.value, PRIVATE);
	POKE(&node->right.value, PRIVATE);
	flag_raise(&taken);
	join(thread);
	ASSERT_EQ(PRIVATE, node->left.value);
	ASSERT_EQ(PRIVATE, node->right.value);
}

static int update(void *seed)
{
	struct node *found = tm_load(&root);
	int dice = rand_r(seed) % 32;
	long value;

	if (!found)
		return GIVEN_UP;
	CHECK(tm_load(&found->generation.value) == tm_load(&generation.value));
	value = tm_load(&found->left.value);
	CHECK(value >= tm_load(&generation.value));
	tm_store(&found->left.value, value + 1);
	if (!dice)
		sleep_ns(2 * MSEC);
	CHECK(tm_load(&found->right.value) == value);
	tm_store(&found->right.value, value + 1);
	return dice % 2 ? GIVEN_UP : 0;
}

static void *user(void *arg)
{
	unsigned int seed = gettid();

	while (!flag_get(&stop)) {
		if (tm_run(NULL, 0, update, &seed))
			sched_yield();
		else
			flag_raise(&updates);
	}
	return NULL;
}

/* A late store or undo shows in the node; a late load faults. */
TEST_F(privatization, and_publication_under_load)
{
	pthread_t users[NR_USERS];
	long committed = 0;

	node = map_private(sizeof(*node));
	for (int i = 0; i < NR_USERS; i++)
		users[i] = spawn(user, NULL);

	for (long round = 1; round <= NR_ROUNDS; round++) {
		publish(round);
		flag_wait(&updates, committed + 1);
		privatize();

		ASSERT_EQ(node->left.value, node->right.value);
		committed += node->left.value - round;
		POKE(&node->left.value, PRIVATE);
		POKE(&node->right.value, PRIVATE);
		ASSERT_EQ(0, mprotect(node, sizeof(*node), round % 2 ? PROT_NONE : PROT_WRITE));
		sleep_ns(100 * USEC);
		ASSERT_EQ(0, mprotect(node, sizeof(*node), PROT_READ | PROT_WRITE));
		ASSERT_EQ(PRIVATE, PEEK(&node->left.value));
		ASSERT_EQ(PRIVATE, PEEK(&node->right.value));
	}
	flag_raise(&stop);
	for (int i = 0; i < NR_USERS; i++)
		join(users[i]);
	ASSERT_EQ(committed, flag_get(&updates));
}

TEST_HARNESS_MAIN
