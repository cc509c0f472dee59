"""The operator's commands: checks each against the exercise, carries it out, and says what was done."""

from collections.abc import Sequence

from planner import InputError
from radio.messages import Order
from station.live import actions
from station.live.actions import Refused, Unconfirmed
from station.live.exercise import Exercise, Phase
from station.live.tracking import Contact
from station.wording import place_text


def give_order(exercise: Exercise, action: actions.OrderAction) -> str:
    fleet = exercise.fleet
    match action:
        case actions.AssignTask():
            one = _flying(exercise, action.uav)
            where = place_text(action.waypoints[-1])
            what = (
                f"a route of {len(action.waypoints)} waypoints, to {where}" if action.waypoints[1:] else f"to {where}"
            )
            confirm(action, [one], f"fly {what}")
            try:
                exercise.order(one.id, Order.to_fly(action.patrol), action.waypoints)
            except InputError as error:
                raise Refused(f"Not sent: {error}.") from None
            return f"Sent to {one.name}: fly {what}."
        case actions.HoldPosition(uav=int(uav_id)):
            return _tell(exercise, action, [_flying(exercise, uav_id)], Order.HOLD, "hold")
        case actions.Forget():
            lost = _flying(exercise, action.uav)
            if not lost.silent:
                raise Refused(f"{lost.name} is still heard. Only a silent aircraft can be forgotten.")
            others = [one for one in fleet.flying if not one.silent]
            done = _tell(exercise, action, others, Order.FORGET, f"stop keeping clear of {lost.name}", lost.id)
            lost.mark_absent("forgotten")
            exercise.orders.withdraw(lost.id)
            return done
        case actions.Go() if exercise.phase == Phase.READY:
            exercise.go()  # this field has no staging: the agents set off as soon as the clock runs
            return "Go: the exercise has started."
    if not fleet.flying:
        raise Refused("No aircraft is flying yet.")
    if isinstance(action, actions.Go):
        done = _tell(exercise, action, fleet.flying, Order.GO, "go to the goal in the field file")
        exercise.go()
    elif isinstance(action, actions.Stage):
        done = _tell(exercise, action, fleet.flying, Order.STAGE, "fly to the start and hold there")
        exercise.phase = Phase.STAGING
    else:
        done = _tell(exercise, action, fleet.flying, Order.HOLD, "hold")
        exercise.phase = exercise.phase if exercise.over else Phase.HOLDING
    missing = [one.name for one in fleet.contacts.values() if not one.local and one.heard_s is None]
    return f"{done} Not sent to {', '.join(missing)}: not heard yet." if missing else done


def change_virtual(exercise: Exercise, action: actions.VirtualAction) -> str:
    virtual = exercise.virtual
    match action:
        case actions.Add():
            uav = virtual.add(action)
            exercise.order_newcomer(uav.id)
            return f"Added {uav.label}, with id {uav.id}."
        case actions.SetWind():
            virtual.set_wind(action)
            return f"Virtual wind: {action.speed_mps:g} m/s from {action.from_deg:g}°, gusts {action.gust_mps:g} m/s."
        case actions.SetLoss():
            virtual.set_loss(action)
            return f"Virtual aircraft now lose {action.share:.0%} of frames."
    one = _known(exercise, action.uav)
    if not one.local:
        raise Refused(f"{one.name} is not one of this station's virtual aircraft.")
    if isinstance(action, actions.Remove):
        virtual.remove(one.id)
        exercise.orders.withdraw(one.id)
        return f"Removed {one.name}."
    virtual.inject_fault(action)
    return f"Fault '{action.kind}' injected into {one.name}."


def confirm(action: actions.Action, targets: Sequence[Contact], what: str) -> None:
    real = [one.name for one in targets if one.kind == "real"]
    if real and not action.confirm:
        raise Unconfirmed(f"This commands REAL aircraft. Tell {', '.join(real)} to {what}?")


def _tell(
    exercise: Exercise, action: actions.Action, targets: Sequence[Contact], order: Order, what: str, peer_id: int = 0
) -> str:
    confirm(action, targets, what)
    for one in targets:
        exercise.order(one.id, order, peer_id=peer_id)
    return f"Sent to {targets[0].name if len(targets) == 1 else f'{len(targets)} aircraft'}: {what}."


def _known(exercise: Exercise, uav_id: int) -> Contact:
    if uav_id not in exercise.fleet.contacts:
        raise Refused(f"There is no aircraft with id {uav_id}.")
    return exercise.fleet.contacts[uav_id]


def _flying(exercise: Exercise, uav_id: int) -> Contact:
    one = _known(exercise, uav_id)
    if one.position is None:
        raise Refused(f"{one.name} is not flying: {one.absence}.")
    return one
