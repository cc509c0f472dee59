/* The clearance protocol of uav_agent/agent/clearance/{protocol,roster,ledger}.py, for three aircraft.
 *
 * The invariant: no two clearances conflict. A breach involves just two reservations, so a reservation is either
 * CONTESTED, and conflicts with every other such, or FREE. Any two of the aircraft contest; there is no limit on how
 * often each asks, withdraws or restarts.
 *
 * The radio: a request, an agreement or a goodbye stays in the air, and each aircraft may hear it at any later step,
 * again and again, or never. That is any loss, delay, repetition and reordering. The rest is taken at its worst, which
 * keeps the states few. A release and a vote only ever permit something, so they arrive at once, and may be acted on at
 * any later step. Knowing a reservation only ever forbids, so nobody learns of one unless the protocol makes it.
 *
 * Compile with -DWEAKENING=<name> for a variant that must fail. .ci/model runs them all.
 */

#define NOTHING 0
#define COMMIT_ON_TIMER 1    /* as in the paper: fly the request without waiting for grants */
#define ACKNOWLEDGE_ONLY 2   /* grant whatever is received */
#define NO_NUMBERS 3         /* a grant for an earlier request counts for this one */
#define FORGET_OLD_PLAN 4    /* a request takes the place of the clearance that is still being flown */
#define NO_WITNESS 5         /* a grantor tests only its own reservations, and not those that it has granted */
#define NO_MEMORY 6          /* a restart forgets what was granted */
#define NEWEST_ROSTER_ONLY 7 /* a majority of today's roster is always enough */
#define NO_ADMISSION 8       /* a newcomer needs only a majority */
#define NEWCOMER_WITNESS 9   /* a newcomer's grant counts towards a majority */
#ifndef WEAKENING
#define WEAKENING NOTHING
#endif
#ifndef LANDINGS
#define LANDINGS 1
#endif

#define FREE 1
#define CONTESTED 2
#define FLOWN 1
#define ASKED 2
#define ALL 7
#define BIT(i) (1 << (i))
#define THIRD(i, j) (3 - (i) - (j))
#define OF(i, j) link[2 * (i) + ((j) > (i) -> (j) - 1 : (j))]
#define CONTESTS(i) ((craft[i].flown == CONTESTED -> FLOWN : 0) | (craft[i].asked == CONTESTED -> ASKED : 0))
/* A roster that has both i and j is told by whether it has the third aircraft too. */
#define PAIR 1
#define TRIO 2
#define ROSTER_WITH(i, j) (craft[i].roster & BIT(THIRD(i, j)) -> TRIO : PAIR)

typedef Aircraft {
  unsigned flown : 2;  /* its clearance, if it has one */
  unsigned asked : 2;
  unsigned roster : 3;
  bit airborne;
  bit admitted;
  bit same_roster      /* since it asked */
};

/* What aircraft i knows of j, and what j has sent to i. */
typedef Link {
  unsigned reserved : 2; /* j's contested reservations, FLOWN and ASKED, that i keeps clear of */
  unsigned rosters : 2;  /* those on which j may be relying; none until i has granted j something */
  bit met;
  bit voted;             /* j has granted i's request */
  bit witnessed;         /* and had been admitted by then */
  bit goodbye;           /* in the air, and newer than anything that i has heard from j */
  bit agreement;         /* in the air: a grant that shows j with the roster that i has had since it asked */
  unsigned keeps : 2     /* j's contested reservations, which that grant names */
};

Aircraft craft[3];
Link link[6];
byte bystander;
byte landings;

/* Of a pair, the lower id is a majority by itself. Of all three, any two are. */
#define MAJORITY(i, j, rosters) \
  ((!((rosters) & PAIR) || (i) < (j)) && (!((rosters) & TRIO) || OF(i, THIRD(i, j)).witnessed))
#define RELIED_ON(i, j) (WEAKENING == NEWEST_ROSTER_ONLY && OF(i, j).rosters -> ROSTER_WITH(i, j) : OF(i, j).rosters)
#define HAS_MET(i, j) (craft[i].admitted || OF(i, j).met || !(craft[i].roster & BIT(j)))
#define MAY_COMMIT(i, j) \
  (WEAKENING == NO_ADMISSION && !HAS_MET(i, j) -> (OF(i, j).voted || MAJORITY(i, j, ROSTER_WITH(i, j))) : \
   HAS_MET(i, j) && (OF(i, j).voted || MAJORITY(i, j, RELIED_ON(i, j))))
/* A free request can matter only as a way to be admitted, or to agree on a roster. */
#define LACKS_AGREEMENT(i, j) (!HAS_MET(i, j) || OF(i, j).rosters == (PAIR | TRIO))
#define UNSETTLED(i, a, b) (!craft[i].admitted || LACKS_AGREEMENT(i, a) || LACKS_AGREEMENT(i, b))
#define IS_CLEAR(i, j) (craft[i].asked != CONTESTED || !OF(i, j).reserved)
#define REFUSES(i, j) \
  (WEAKENING != ACKNOWLEDGE_ONLY && craft[j].asked == CONTESTED && \
   (CONTESTS(i) || (WEAKENING != NO_WITNESS && OF(i, THIRD(i, j)).reserved)))

inline drop_agreement(i, j) {
  OF(i, j).agreement = 0; OF(i, j).keeps = 0
}

/* The third aircraft has come or gone. */
inline roster_changed(i, j) {
  if :: OF(i, j).rosters -> OF(i, j).rosters = OF(i, j).rosters | ROSTER_WITH(i, j) :: else fi;
  craft[i].same_roster = 0; drop_agreement(i, j); drop_agreement(i, THIRD(i, j))
}

inline hear_of(i, j) {
  OF(i, j).goodbye = 0;
  if
  :: !(craft[i].roster & BIT(j)) ->
    craft[i].roster = craft[i].roster | BIT(j); roster_changed(i, THIRD(i, j))
  :: else
  fi
}

/* i's request has ended. If it was `committed`, it is now what i flies, and what i flew before is released. */
inline end_request(i, j, committed) {
  OF(j, i).reserved = (committed -> OF(j, i).reserved >> 1 : OF(j, i).reserved & FLOWN);
  OF(j, i).keeps = (committed -> OF(j, i).keeps >> 1 : OF(j, i).keeps & FLOWN);
  drop_agreement(i, j);
  if :: WEAKENING != NO_NUMBERS -> OF(i, j).voted = 0; OF(i, j).witnessed = 0 :: else fi
}

inline withdraw(i, a, b) {
  craft[i].asked = 0; craft[i].same_roster = 0; end_request(i, a, false); end_request(i, b, false)
}

inline release_flown(i, j) {
  OF(j, i).reserved = OF(j, i).reserved & ASKED; OF(j, i).keeps = OF(j, i).keeps & ASKED
}

inline say_goodbye(i, j) {
  release_flown(i, j);
  OF(j, i).goodbye = 1;
  OF(i, j).reserved = 0; OF(i, j).rosters = 0; OF(i, j).met = 0; OF(i, j).goodbye = 0 /* it may be switched off */
}

/* The roll call: an aircraft takes off only once it has heard all who are flying. */
inline roll_call(i, j) {
  if :: craft[j].airborne -> hear_of(i, j) :: else fi
}

/* Rule 2. The grant is saved before it is sent. */
inline give_grant(i, j) {
  hear_of(i, j);
  OF(i, j).reserved = OF(i, j).reserved | (CONTESTS(j) & ASKED);
  if :: !OF(i, j).rosters -> OF(i, j).rosters = ROSTER_WITH(i, j) :: else fi;
  OF(j, i).voted = 1;
  OF(j, i).witnessed = OF(j, i).witnessed || craft[i].admitted || WEAKENING == NEWCOMER_WITNESS;
  if
  :: craft[j].same_roster && craft[j].roster == craft[i].roster && LACKS_AGREEMENT(j, i) ->
    OF(j, i).agreement = 1; OF(j, i).keeps = CONTESTS(i)
  :: else
  fi
}

/* It counts only if i knows the reservations that the grant names. */
inline agree(i, j) {
  OF(i, j).reserved = OF(i, j).reserved | OF(i, j).keeps;
  OF(i, j).rosters = ROSTER_WITH(i, j); OF(i, j).met = !craft[i].admitted;
  drop_agreement(i, j)
}

inline hear_goodbye(i, j) {
  OF(i, j).goodbye = 0; OF(i, j).rosters = 0; OF(i, j).met = 0;
  if
  :: craft[i].roster & BIT(j) ->
    craft[i].roster = craft[i].roster & ~BIT(j); roster_changed(i, THIRD(i, j))
  :: else
  fi
}

inline ask(i, a, b, place) {
  craft[i].asked = place; craft[i].same_roster = 1;
  if :: WEAKENING == FORGET_OLD_PLAN -> release_flown(i, a); release_flown(i, b) :: else fi
}

#define RADIO(i, j) \
  :: d_step { craft[i].airborne && craft[j].airborne && (!(craft[i].roster & BIT(j)) || OF(i, j).goodbye) -> hear_of(i, j) } \
  :: d_step { craft[i].airborne && craft[j].asked && !REFUSES(i, j) -> give_grant(i, j) } \
  :: d_step { OF(i, j).agreement -> agree(i, j) } \
  :: d_step { craft[i].airborne && OF(i, j).goodbye -> hear_goodbye(i, j) }

proctype aircraft(byte i; byte a; byte b) {
  do
  RADIO(i, a)
  RADIO(i, b)
  /* Rule 1. */
  :: d_step { craft[i].airborne && !craft[i].asked && UNSETTLED(i, a, b) -> ask(i, a, b, FREE) }
  :: d_step { craft[i].airborne && !craft[i].asked && i != bystander -> ask(i, a, b, CONTESTED) }
  /* It withdraws its request, or it restarts with what it had saved. */
  :: d_step { craft[i].asked -> withdraw(i, a, b) }
  :: d_step { WEAKENING == NO_MEMORY -> withdraw(i, a, b); OF(i, a).reserved = 0; OF(i, b).reserved = 0 }
  /* Rule 3. */
  :: d_step {
      craft[i].asked && IS_CLEAR(i, a) && IS_CLEAR(i, b) &&
      (WEAKENING == COMMIT_ON_TIMER || (MAY_COMMIT(i, a) && MAY_COMMIT(i, b))) ->
      craft[i].flown = (craft[i].asked == CONTESTED -> CONTESTED : 0); craft[i].asked = 0; craft[i].same_roster = 0;
      craft[i].admitted = 1; OF(i, a).met = 0; OF(i, b).met = 0;
      end_request(i, a, true); end_request(i, b, true);
      assert(craft[i].flown != CONTESTED || (craft[a].flown != CONTESTED && craft[b].flown != CONTESTED))
    }
  /* A pilot, a gust or an escape takes it off its clearance. */
  :: d_step { craft[i].flown -> craft[i].flown = 0; withdraw(i, a, b); release_flown(i, a); release_flown(i, b) }
  :: d_step {
      craft[i].airborne && landings < LANDINGS ->
      landings++; withdraw(i, a, b); say_goodbye(i, a); say_goodbye(i, b);
      craft[i].flown = 0; craft[i].roster = BIT(i); craft[i].airborne = 0; craft[i].admitted = 0
    }
  :: d_step { !craft[i].airborne -> craft[i].airborne = 1; roll_call(i, a); roll_call(i, b) }
  od
}

inline found(i, a, b) {
  craft[i].airborne = 1; craft[i].admitted = 1; craft[i].roster = ALL; OF(i, a).rosters = TRIO; OF(i, b).rosters = TRIO
}

init {
  atomic {
    select(bystander : 0 .. 2);
    found(0, 1, 2); found(1, 0, 2); found(2, 0, 1);
    run aircraft(0, 1, 2); run aircraft(1, 0, 2); run aircraft(2, 0, 1)
  }
}
