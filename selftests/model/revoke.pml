/* SPDX-License-Identifier: MIT */
/* Revocation and the clean-up after a death: kmod/revoke.c. */

bit revoked[IDS], revoking[IDS], voided[IDS], inside[IDS];
byte writes[IDS];	/* a BIT() for each listed slot */
byte undo[IDS * 2];	/* by slot: the old value plus one, or 0 */
byte clock = 1;

/* Not in the product: what the assertions compare it with. */
byte committed[2];
byte seen[IDS];		/* slots that a transaction depends on until it is settled */

#define DUE(id) \
	(inside[id] && !revoked[id] && EXPOSED(id) && \
	 (dead[id] -> !OMIT(REVOKE_DEAD) : revocations && (off_cpu[id] || OMIT(OFF_CPU))))

inline restore(slot)
{
	mem[DATA(slot)] = (old[slot] && !OMIT(REVOKE_UNDO) -> old[slot] - 1 : mem[DATA(slot)]);
	old[slot] = 0
}

inline release(slot)
{
	if
	:: (listed & BIT(slot)) && (mem[ENTRY(slot)] == HELD + id || OMIT(REVOKE_HOLDS)) ->
		mem[ENTRY(slot)] = clock
	:: else
	fi
}

/* It needs no waiter and no grace period, and so covers every choice of those. */
proctype revoker()
{
	byte id, listed, old[2];

	do
	:: atomic {
		!sched_lock && (DUE(1) || DUE(2) || DUE(3));
		if
		:: DUE(1) -> id = 1
		:: DUE(2) -> id = 2
		:: DUE(3) -> id = 3
		fi;
		revocations = revocations - !dead[id];
		revoked[id] = 1;
		revoking[id] = 1;
		voided[id] = OMIT(VOID_LAST);
		listed = writes[id];
		old[0] = undo[id * 2];
		old[1] = undo[id * 2 + 1]
	   }
	   d_step { restore(1) }
	   d_step { restore(0); seen[id] = 0 }
	   release(1);
	   release(0);
	   d_step { voided[id] = !OMIT(REVOKE_VOID); listed = 0 }
	   atomic { revoking[id] = 0; id = 0 }
	od
}
