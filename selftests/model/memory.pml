/* SPDX-License-Identifier: MIT */
/*
 * x86 memory: each thread's stores wait in a queue, where only it sees them.
 *
 * Words that are stored only under a lock, with no racing load after them, are
 * plain variables: a delay there is the same as a slower holder of the lock.
 */

#define IDS		4	/* contexts are 1 to 3, and 0 is nobody */
#define DEPTH		4	/* of a store buffer; PEEK() spells it out */

#define DATA(slot)	(slot)
#define ENTRY(slot)	(2 + (slot))	/* a version, or HELD + id */
#define SIGNATURE(id)	(3 + (id))	/* a BIT() for each slot */
#define READS(id)	(6 + (id))	/* tm_log.reads, likewise */
#define WAITING(id)	(9 + (id))	/* whether tm_member.waits_for is set */
#define SERIAL(id)	(12 + (id))	/* has no value: see owner_of[] */

#define HELD		16
#define BIT(n)		(1 << (n))

byte mem[13];
byte queued[IDS], queued_word[IDS * DEPTH], queued_value[IDS * DEPTH];

/* Whose serial a thread has read, until that serial advances. */
byte owner_of[IDS];

hidden byte k, k2;

#define QUEUED(n, word, older) \
	(queued[me] > n && queued_word[me * DEPTH + n] == word -> \
	 queued_value[me * DEPTH + n] : older)
#define PEEK(word) \
	QUEUED(3, word, QUEUED(2, word, QUEUED(1, word, QUEUED(0, word, mem[word]))))

/* A fence is a wait for this. */
#define DRAINED		(queued[me] == 0)

inline advance_serial(id)
{
	owner_of[1] = (owner_of[1] == id -> 0 : owner_of[1]);
	owner_of[2] = (owner_of[2] == id -> 0 : owner_of[2]);
	owner_of[3] = (owner_of[3] == id -> 0 : owner_of[3])
}

inline retire(id)
{
	k = id * DEPTH;
	if
	:: queued_word[k] == SERIAL(id) -> advance_serial(id)
	:: else -> mem[queued_word[k]] = queued_value[k]
	fi;
	for (k2 : k .. k + DEPTH - 2) {
		queued_word[k2] = queued_word[k2 + 1];
		queued_value[k2] = queued_value[k2 + 1]
	}
	queued_word[k2] = 0;
	queued_value[k2] = 0;
	queued[id]--
}

/* Waits for room. */
inline put(word, value)
{
	d_step {
		queued[me] < DEPTH;
		queued_word[me * DEPTH + queued[me]] = word;
		queued_value[me * DEPTH + queued[me]] = value;
		queued[me]++
	}
}

proctype store_buffer(byte me)
{
	do
	:: d_step { queued[me] -> retire(me) }
	od
}
