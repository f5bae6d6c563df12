// SPDX-License-Identifier: MIT
/*
 * Random programs of nested loads, stores, additions and aborts give what a
 * sequential reference gives: each value loaded, each begin's result, and the
 * memory at the end.  TM_TEST_SEED picks other programs.
 *
 * Each transaction ends by drawing a ticket, so that those of several threads
 * can be replayed in the order of their commits.
 */

#include <kselftest_harness.h>

#include "lib/stage.h"

#define BYTES		(6UL * TM_BLOCK_SIZE)
#define MAX_OPS		40
#define MAX_DEPTH	7
#define PROGRAMS	600
#define THREADS		3

STAGE_FIXTURE(property);

enum kind { LOAD, LOAD_FOR_STORE, STORE, ADD, NEST, ABORT_IF_ODD };

struct op {
	enum kind kind;
	unsigned int at, size;
	uint64_t operand;	/* a value; the depth to abort; or the op after the child */
	uint64_t result;	/* under tm */
};

/* The first op is a NEST of all others, which runs as a child at depth 2. */
struct program {
	struct op ops[MAX_OPS];
	unsigned int seed;
};

struct call {
	struct op *ops;
	unsigned int nest;
};

static struct program programs[PROGRAMS];
static struct program *by_ticket[PROGRAMS];
static unsigned int first_seed, nr_threads;
static struct flag started, overlaps;

static void generate(struct op *ops, unsigned int nest, unsigned int depth, unsigned int *seed)
{
	static const enum kind kinds[] = {
		LOAD, LOAD, LOAD_FOR_STORE, STORE, STORE, ADD, ADD, ADD, ADD, NEST, NEST,
		ABORT_IF_ODD,
	};
	unsigned int end = ops[nest].operand;

	for (unsigned int i = nest + 1; i < end;) {
		struct op *op = &ops[i];

		op->kind = kinds[rand_r(seed) % ARRAY_SIZE(kinds)];
		op->size = 1U << rand_r(seed) % 4;
		op->at = rand_r(seed) % (BYTES - op->size + 1);
		if (rand_r(seed) % 8)
			op->at -= op->at % (rand_r(seed) % 2 ? op->size : TM_BLOCK_SIZE);
		op->operand = rand_r(seed) * 0x9e3779b97f4a7c15ULL;
		if (op->kind == NEST && depth == MAX_DEPTH)
			op->kind = ADD;
		if (op->kind == ABORT_IF_ODD)
			op->operand = rand_r(seed) % 4 ? depth : 2 + rand_r(seed) % (depth - 1);
		if (op->kind == NEST) {
			op->operand = i + 1 + rand_r(seed) % (end - i);
			generate(ops, i, depth + 1, seed);
		}
		i = op->kind == NEST ? op->operand : i + 1;
	}
}

static int execute(void *arg)
{
	const struct call *call = arg;

	for (unsigned int i = call->nest + 1; i < call->ops[call->nest].operand;) {
		struct op *op = &call->ops[i];
		char *p = (char *)stage.cells + op->at;

		switch (op->kind) {
		case LOAD:
			/* The inline barrier for one size, and its twin for the others. */
			op->result = op->size == 1 ? tm_load((uint8_t *)p) : tm_load_word(p, op->size);
			break;
		case LOAD_FOR_STORE:
			op->result = tm_load_word_for_store(p, op->size);
			break;
		case STORE:
			if (op->size == 1)
				tm_store((uint8_t *)p, op->operand);
			else
				tm_store_word(p, op->size, op->operand);
			break;
		case ADD:
			tm_add_word(p, op->size, op->operand);
			break;
		case NEST:
			op->result = stage_run(0, execute, &(struct call){ call->ops, i });
			break;
		case ABORT_IF_ODD:
			op->result = tm_load_word(p, op->size);
			if (op->result & 1)
				tm_abort_to(op->operand, (int)i);
			break;
		}
		i = op->kind == NEST ? op->operand : i + 1;
	}
	return 0;
}

static struct {
	char memory[BYTES];
	unsigned int commits, aborts;
} reference;

static void compare(const struct program *program, unsigned int i, uint64_t expected)
{
	if (program->ops[i].result == expected)
		return;
	fprintf(stderr, "# program of seed %u, op %u: %#lx, not %#lx\n", program->seed, i,
		program->ops[i].result, expected);
	test_die(__FILE__, __LINE__, "tm and the reference agree");
}

/* Returns the op whose abort goes on past this child, or 0. */
static unsigned int replay(const struct program *program, unsigned int nest, unsigned int depth)
{
	const struct op *ops = program->ops;
	unsigned int abort = 0;
	char saved[BYTES];

	memcpy(saved, reference.memory, BYTES);
	for (unsigned int i = nest + 1; !abort && i < ops[nest].operand;) {
		const struct op *op = &ops[i];
		uint64_t value = 0;

		memcpy(&value, reference.memory + op->at, op->size);
		if (op->kind == NEST) {
			abort = replay(program, i, depth + 1);
		} else if (op->kind == STORE || op->kind == ADD) {
			value = op->operand + (op->kind == ADD ? value : 0);
			memcpy(reference.memory + op->at, &value, op->size);
		} else {
			compare(program, i, value);
			abort = op->kind == ABORT_IF_ODD && (value & 1) ? i : 0;
		}
		i = op->kind == NEST ? op->operand : i + 1;
	}
	if (abort)
		memcpy(reference.memory, saved, BYTES);
	if (abort && ops[abort].operand < depth)
		return abort;
	compare(program, nest, abort);
	++*(abort ? &reference.aborts : &reference.commits);
	return 0;
}

static __thread long ticket;

static int execute_and_draw(void *arg)
{
	struct program *program = arg;
	long *next = &stage.cells[STAGE_CELLS - 1].value;

	program->ops[0].result = stage_run(0, execute, &(struct call){ program->ops, 0 });
	/* Let the others run into what this holds, on any number of CPUs. */
	if (nr_threads > 1 && program->seed % 8 == 0)
		sleep_ns(20 * USEC);
	ticket = tm_load_for_store(next);
	tm_store(next, ticket + 1);
	/* The others start now, so at least one stalls, however they are scheduled. */
	if (program == programs && flag_raise(&started) == 1 && nr_threads > 1)
		WAIT_UNTIL(PEEK(&tm_fast.view.sched->nr_stalled) || PEEK(&by_ticket[0]));
	return 0;
}

static void *run_share(void *first)
{
	if (first != programs)
		flag_wait(&started, 1);
	for (struct program *p = first; p < programs + PROGRAMS; p += nr_threads) {
		CHECK(!stage_run(0, execute_and_draw, p));
		CHECK(ticket < PROGRAMS && !by_ticket[ticket]);
		POKE(&by_ticket[ticket], p);
	}
	if (my_stats().stalls)
		flag_raise(&overlaps);
	return NULL;
}

static void check_programs(struct __test_metadata *_metadata, unsigned int count)
{
	pthread_t threads[THREADS];

	first_seed = env_number("TM_TEST_SEED", 1) * PROGRAMS;
	nr_threads = count;
	for (unsigned int i = 0; i < PROGRAMS; i++) {
		unsigned int seed = first_seed + i;

		programs[i].seed = seed;
		programs[i].ops[0] = (struct op){ .kind = NEST, .operand = 2 + i % (MAX_OPS - 1) };
		generate(programs[i].ops, 0, 2, &seed);
	}
	for (unsigned int i = 0; i < count; i++)
		threads[i] = spawn(run_share, &programs[i]);
	for (unsigned int i = 0; i < count; i++)
		join(threads[i]);

	for (unsigned int i = 0; i < PROGRAMS; i++)
		replay(by_ticket[i], 0, 2);
	EXPECT_EQ(0, memcmp(reference.memory, (char *)stage.cells, BYTES));
	EXPECT_LT(PROGRAMS / 4, reference.commits);
	EXPECT_LT(PROGRAMS / 4, reference.aborts);
}

TEST_F(property, alone)
{
	check_programs(_metadata, 1);
}

/* A short grace period adds revocations to the cycles. */
TEST_F(property, contended)
{
	if (!on_backend("local"))
		set_param("grace_us", 100);
	check_programs(_metadata, THREADS);
	EXPECT_LT(0, flag_get(&overlaps));
}

TEST_HARNESS_MAIN
