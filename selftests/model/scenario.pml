/* SPDX-License-Identifier: MIT */
/*
 * What to verify.  It comes from the environment, so that one compilation
 * serves every scenario:
 *
 *	PROGRAMS	three transactions, with commas between.  x and y load,
 *			X and Y store, ! aborts, s is a snapshot of x and y
 *	EVENTS		one letter for each that may happen: p preemption,
 *			r revocation, k kill, e eviction by the local backend.
 *			They befall the first thread, or with a any.  Settings:
 *			o the first thread starts solo, v waiting readers
 *			reserve, f no signature fits the summary
 *	STEP		the number of a step to leave out, or 0
 */

#define FENCE_A		1	/* between signing and reading the directory */
#define FENCE_B		2	/* between taking an entry and reading signatures */
#define FENCE_SOLO	3	/* on every CPU, when a second context attaches */
#define FENCE_EVICT	4	/* between setting evicted and reading the list */
#define FENCE_WAIT	5	/* in tm_start_waiting() */
#define FENCE_SWITCH	6	/* the scheduler's, at a switch out */
#define ORDER_C		7	/* the summary is entered before the running set is left */
#define ORDER_D		8	/* the running set is entered before moves advances */
#define ORDER_E		9	/* moves advances before the summary is left */
#define MOVES_ADD	10	/* tm_running_add() advances moves */
#define MOVES_REMOVE	11	/* so does tm_running_remove() */
#define SCAN_RUNNING	12
#define SCAN_SUMMARY	13
#define SCAN_AGAIN	14	/* everybody, if moves has advanced */
#define READ_DIRECTORY	15
#define READ_EVICTED	16
#define LIST_WRITE	17	/* before the entry is taken */
#define LIST_UNDO	18	/* before the store */
#define RSEQ_LOAD	19	/* the check of revoked and the access are one */
#define RSEQ_TAKE	20
#define RSEQ_STORE	21
#define RSEQ_COMMIT	22
#define RSEQ_UNDO	23
#define RSEQ_RELEASE	24
#define OFF_CPU		25	/* only a thread that is off the CPU is revoked */
#define REVOKE_UNDO	26
#define REVOKE_HOLDS	27	/* the revoker releases only what the owner holds */
#define REVOKE_VOID	28
#define VOID_LAST	29	/* after the undo */
#define ACKNOWLEDGE	30	/* the owner waits for its revoker to finish */
#define REVOKE_DEAD	31
#define CONFIRM		32	/* the owner is still in the way after its serial is read */
#define BREAK_CYCLE	33
#define LOOK_BEFORE	34	/* a snapshot's two looks at the entry */
#define LOOK_AFTER	35
#define REVALIDATE	36	/* when a snapshot moves forward */

#define OMIT(step)	(omitted == step)
#define EXPOSED(id)	(id == 1 || all_exposed)
#define LENGTH		4	/* of a program, with its final 0 */

hidden byte omitted, program[4 * LENGTH];
hidden byte local_backend, reserving, unfoldable, all_exposed;
byte preemptions, revocations, kills, evictions;
bit solo;

c_decl {
	static int count(const char *letters, int letter)
	{
		int n = 0;

		while (*letters)
			n += *letters++ == letter;
		return n;
	}
}

inline read_scenario()
{
	c_code {
		const char *text = getenv("PROGRAMS"), *events = getenv("EVENTS");
		int id = 1, at = 0;

		for (; *text; text++) {
			if (*text == ',') {
				id++;
				at = 0;
			} else if (id <= 3 && at < LENGTH - 1) {
				program[id * LENGTH + at++] = *text;
			} else {
				abort();
			}
		}
		omitted = atoi(getenv("STEP"));
		now.preemptions = count(events, 'p');
		now.revocations = count(events, 'r');
		now.kills = count(events, 'k');
		now.evictions = count(events, 'e');
		now.solo = count(events, 'o');
		local_backend = now.evictions;
		reserving = count(events, 'v');
		unfoldable = count(events, 'f');
		all_exposed = count(events, 'a');
	}
}
