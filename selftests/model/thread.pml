/* SPDX-License-Identifier: MIT */
/* One transaction, run until it ends: barrier.h, lib/conflict.c, lib/log.h and lib/snapshot.c. */

byte age[IDS], ages;
bit finished[IDS];
/* Not in the product: a BIT() for each committed state since the snapshot began. */
int states;

#define STATE(x, y)	BIT((x) * IDS + (y))
#define OP		program[me * LENGTH + pc]
#define SLOT		(OP == 'y' || OP == 'Y')
#define IS_STORE	(OP == 'X' || OP == 'Y')
#define HOLDER(entry)	(entry > HELD && entry != HELD + me -> entry - HELD : 0)
#define OTHERS_SEEN	((me != 1) * seen[1] | (me != 2) * seen[2] | (me != 3) * seen[3])

#define HAS_READ(id)	(id != me && (mem[SIGNATURE(id)] & BIT(SLOT)))
#define BLOCKS(id)	(mem[ENTRY(SLOT)] == HELD + id || IS_STORE && HAS_READ(id) && !voided[id])

/* tm_waits_for() and tm_find_cycle().  A waiter looks again and again, so one view will do. */
#define EDGE(id)	(mem[WAITING(id)] && !voided[owner_of[id]] -> owner_of[id] : 0)
#define YOUNGEST	(age[me] > age[owner] && (EDGE(owner) == me || \
			 EDGE(owner) && EDGE(6 - me - owner) == me && age[me] > age[6 - me - owner]))

/* A restartable sequence.  Without one, anything can come between check and access. */
#define GUARDED(step, ready, access) \
	do \
	:: d_step { OMIT(step) && !checked && !revoked[me] -> checked = 1 } \
	:: atomic { revoked[me] && !checked -> goto acknowledge } \
	:: atomic { (checked || !OMIT(step) && !revoked[me]) && (ready) -> \
		    checked = 0; access; break } \
	od
#define FENCED		(DRAINED || solo || OMIT(FENCE_A))
#define ROOM		(queued[me] < DEPTH)

/* Only an evictor reads the list while its owner runs. */
inline list_reads()
{
	if
	:: local_backend -> put(READS(me), signature)
	:: else -> mem[READS(me)] = signature
	fi
}

/* tm_reader_blocks() */
inline look_at(id)
{
	if
	:: atomic { HAS_READ(id) -> owner = id }
	   if
	   :: atomic { !voided[owner] -> goto stall }
	   :: d_step { voided[owner] -> owner = 0 }
	   fi
	:: else
	fi
}

inline load()
{
	assert(PEEK(DATA(SLOT)) == (undo[me * 2 + SLOT] -> me : committed[SLOT]));
	seen[me] = seen[me] | BIT(SLOT);
	pc++
}

/* The compare-and-swap.  Without its barrier it is a load and a store. */
inline take()
{
	if
	:: mem[ENTRY(SLOT)] != entry -> writes[me] = writes[me] & ~BIT(SLOT); entry = 0; goto next
	:: mem[ENTRY(SLOT)] == entry && OMIT(FENCE_B) -> put(ENTRY(SLOT), HELD + me)
	:: else -> mem[ENTRY(SLOT)] = HELD + me
	fi;
	entry = 0
}

inline store()
{
	assert(!(OTHERS_SEEN & BIT(SLOT)));
	assert(PEEK(DATA(SLOT)) == committed[SLOT]);
	seen[me] = seen[me] | BIT(SLOT);
	undo[me * 2 + SLOT] = (OMIT(LIST_UNDO) -> 0 : committed[SLOT] + 1);
	put(DATA(SLOT), me);
	if
	:: !OMIT(LIST_UNDO) -> pc++; goto next
	:: else
	fi
}

inline commit()
{
	assert(!undo[me * 2] || PEEK(ENTRY(0)) == HELD + me);
	assert(!undo[me * 2 + 1] || PEEK(ENTRY(1)) == HELD + me);
	committed[0] = (undo[me * 2] -> me : committed[0]);
	committed[1] = (undo[me * 2 + 1] -> me : committed[1]);
	states = (states -> states | STATE(committed[0], committed[1]) : 0);
	undo[me * 2] = 0;
	undo[me * 2 + 1] = 0;
	seen[me] = 0;
	finished[me] = 1
}

proctype thread(byte me) provided (!off_cpu[me])
{
	byte pc, signature, entry, owner, i, ids, snapshot;
	bit checked;

	if
	:: atomic { OP && (!solo || me == 1) -> goto begin }
	:: OP && solo && me != 1 -> solo = 0
	fi;
	queued[1] == 0 || OMIT(FENCE_SOLO);

begin:
	atomic {
		if
		:: OP == 's' -> goto snapshot_begin
		:: else -> inside[me] = 1
		fi
	}
next:
	if
	:: atomic { !OP -> goto committing }
	:: atomic { OP == '!' -> finished[me] = 1; goto roll_back }
	:: atomic {
		IS_STORE;
		entry = PEEK(ENTRY(SLOT));
		owner = HOLDER(entry);
		if
		:: owner -> entry = 0; goto stall
		:: entry == HELD + me -> entry = 0; goto scan
		:: else -> writes[me] = writes[me] | !OMIT(LIST_WRITE) * BIT(SLOT); goto write
		fi
	   }
	:: atomic { (OP == 'x' || OP == 'y') && (signature & BIT(SLOT)) -> goto look }
	:: atomic {
		(OP == 'x' || OP == 'y') && !(signature & BIT(SLOT)) && ROOM;
		signature = signature | BIT(SLOT);
		list_reads()
	   }
	fi;

	/* tm_sign(), tm_try_read() and tm_slow_read_conflict() */
	put(SIGNATURE(me), signature);
	if
	:: atomic { !local_backend && FENCED -> goto look }
	:: local_backend && FENCED && (!evicted[me] || OMIT(READ_EVICTED))
	fi;
look:
	atomic {
		owner = (OMIT(READ_DIRECTORY) -> 0 : HOLDER(PEEK(ENTRY(SLOT))));
		if
		:: owner && reserving -> goto stall
		:: !owner -> goto read
		:: else -> signature = signature & ~BIT(SLOT)
		fi;
		put(SIGNATURE(me), signature);
		list_reads();
		put(SERIAL(me), 0);
		goto stall
	}
read:
	GUARDED(RSEQ_LOAD, true, load(); goto next);

write:
	GUARDED(RSEQ_TAKE, DRAINED, take());

	/* tm_find_reader().  Where tm_may_have_readers() says no, it made the same loads. */
scan:
	atomic { writes[me] = writes[me] | OMIT(LIST_WRITE) * BIT(SLOT); unmoved = unmoved | BIT(me) }
	i = (OMIT(SCAN_RUNNING) -> 0 : nr_running);
	do
	:: d_step { i && running[i - 1] == me -> i--; ids = 0 }
	:: d_step { i && running[i - 1] != me -> i--; ids = running[i] }
	   look_at(ids)
	:: atomic { !i && nr_suspended && !OMIT(SCAN_SUMMARY) -> ids = 0; break }
	:: atomic { else -> ids = 0; goto scan_ids }
	od;
	if
	:: summary[SLOT] -> ids = suspended
	:: else
	fi;
	/* Bit 0 of ids marks the last look, at everybody. */
scan_ids:
	do
	:: d_step { ids & ~BIT(me) & 14 ->
		    ids = ids & ~BIT(me);
		    i = (ids & 2 -> 1 : (ids & 4 -> 2 : 3));
		    ids = ids & ~BIT(i) }
	   look_at(i)
	:: atomic { !(ids & ~BIT(me) & 14) && !(ids & 1) && !(unmoved & BIT(me)) &&
		    !OMIT(SCAN_AGAIN) -> ids = 15 }
	:: atomic { else -> i = 0; ids = 0; unmoved = unmoved & ~BIT(me); break }
	od;
	GUARDED(RSEQ_STORE, ROOM, store());
	atomic { undo[me * 2 + SLOT] = committed[SLOT] + 1; pc++; goto next }

	/* tm_stall() and tm_confirm() */
stall:
	atomic {
		i = 0;
		ids = 0;
		unmoved = unmoved & ~BIT(me);
		if
		:: revoked[me] -> goto acknowledge
		:: else -> owner_of[me] = owner
		fi
	}
	atomic {
		ROOM;
		if
		:: BLOCKS(owner) || OMIT(CONFIRM)
		:: else -> owner_of[me] = 0; owner = 0; goto next
		fi;
		ages = ages + !age[me];
		age[me] = (age[me] -> age[me] : ages);
		put(WAITING(me), 1)
	}
	atomic {
		(DRAINED || OMIT(FENCE_WAIT) && ROOM) &&
		(revoked[me] || !owner_of[me] || voided[owner] || YOUNGEST && !OMIT(BREAK_CYCLE));
		put(WAITING(me), 0);
		if
		:: revoked[me] -> goto acknowledge
		:: !revoked[me] && (!owner_of[me] || voided[owner]) ->
			owner_of[me] = 0; owner = 0; goto next
		:: else -> owner_of[me] = 0; owner = 0
		fi
	}

	/* tm_log_undo() */
roll_back:
	do
	:: d_step { undo[me * 2] || undo[me * 2 + 1] -> i = (undo[me * 2 + 1] > 0) }
	   GUARDED(RSEQ_UNDO, ROOM, put(DATA(i), undo[me * 2 + i] - 1));
	   atomic { undo[me * 2 + i] = 0; i = 0 }
	:: atomic { else -> seen[me] = 0; goto let_go }
	od;

committing:
	GUARDED(RSEQ_COMMIT, true, commit());

	/* tm_log_release_directly() and tm_log_end() */
let_go:
	atomic { ids = writes[me]; entry = clock }
	do
	:: ids -> GUARDED(RSEQ_RELEASE, ROOM, put(ENTRY(ids / 2), entry); ids = ids % 2 * (ids / 2))
	:: atomic { !ids -> writes[me] = 0; entry = 0; break }
	od;
	atomic {
		if
		:: signature -> signature = 0; put(SIGNATURE(me), 0); list_reads()
		:: else
		fi
	}
	atomic {
		put(SERIAL(me), 0);
		inside[me] = 0;
		if
		:: revoked[me] -> goto acknowledge
		:: else -> goto again
		fi
	}

	/* tm_revoke_acknowledge() */
acknowledge:
	atomic {
		DRAINED && (!revoking[me] || OMIT(ACKNOWLEDGE));
		signature = 0; entry = 0; owner = 0; i = 0; ids = 0;
		mem[SIGNATURE(me)] = 0;
		mem[READS(me)] = 0;
		undo[me * 2] = 0;
		undo[me * 2 + 1] = 0;
		writes[me] = 0;
		owner_of[me] = 0;
		advance_serial(me);
		voided[me] = 0;
		revoked[me] = 0;
		inside[me] = 0
	}
again:
	atomic {
		pc = 0;
		if
		:: finished[me] -> age[me] = 0; goto done
		:: else -> goto begin
		fi
	}

	/* One invisible run.  pc is the slot, and ids the value of x. */
snapshot_begin:
	if
	:: clock++	/* by another snapshot */
	:: skip
	fi;
	atomic { snapshot = clock; states = STATE(committed[0], committed[1]) }
	do
	:: entry = (OMIT(LOOK_BEFORE) -> 0 : mem[ENTRY(pc)]);
	   if
	   :: entry > HELD -> break
	   :: entry < snapshot
	   :: else ->
		atomic { clock = clock + (clock <= entry); i = clock }
		if
		:: pc && mem[ENTRY(0)] >= snapshot && !OMIT(REVALIDATE) -> break
		:: else -> snapshot = i
		fi
	   fi;
	   i = mem[DATA(pc)];
	   atomic {
		if
		:: mem[ENTRY(pc)] >= snapshot && !OMIT(LOOK_AFTER) -> break
		:: else
		fi;
		if
		:: pc -> assert(states & STATE(ids, i)); break
		:: else -> assert(states & 15 * STATE(i, 0)); ids = i; pc++
		fi
	   }
	od;
	atomic { states = 0; entry = 0; i = 0; ids = 0; snapshot = 0; pc = 0; finished[me] = 1 }
done:
	false
}
