"""The operator's commands: checks each against the exercise, carries it out, and says what was done."""

from collections.abc import Sequence
from itertools import pairwise

from msgspec.structs import replace

from planner import InputError
from radio.messages import Order, Task
from station.live import actions
from station.live.actions import Refused, Unconfirmed
from station.live.exercise import JOB_ORDERS, Exercise, Phase
from station.live.tracking import Contact
from station.wording import place_text


def give_order(exercise: Exercise, action: actions.OrderAction) -> str:
    match action:
        case actions.AssignTask():
            return _assign_task(exercise, action)
        case actions.SendMission():
            return _send_mission(exercise, action)
        case actions.Forget():
            return _forget(exercise, action)
        case actions.Go():
            return _go(exercise, action)
        case actions.Resume():
            return _resume(exercise, action)
        case actions.HoldPosition(uav=int(uav_id)):
            return _tell(exercise, action, [_flying(exercise, uav_id)], Task(0, Order.HOLD), "hold")
        case actions.HoldPosition():
            done = _tell(exercise, action, _everybody(exercise), Task(0, Order.HOLD), "hold")
            exercise.stop_all(Phase.HOLDING)
        case actions.Stage():
            done = _tell(
                exercise, action, _everybody(exercise), Task(0, Order.STAGE), "fly to the start and hold there"
            )
            exercise.stop_all(Phase.STAGING)
    return done + _not_heard(exercise)


def _assign_task(exercise: Exercise, action: actions.AssignTask) -> str:
    where = place_text(action.waypoints[-1])
    what = f"a route of {len(action.waypoints)} waypoints, to {where}" if action.waypoints[1:] else f"to {where}"
    task = Task(0, Order.to_fly(action.patrol), action.waypoints)
    return _tell(exercise, action, [_flying(exercise, action.uav)], task, f"fly {what}")


def _send_mission(exercise: Exercise, action: actions.SendMission) -> str:
    one = _flying(exercise, action.uav)
    waits = action.wait if action.wait is not None else exercise.phase == Phase.STAGING or one.job.held
    mission = replace(action.mission, waits_for_go=waits)
    length_m = sum(start.ground_distance_m(end) for start, end in pairwise(mission.waypoints))
    size = f"{len(mission.waypoints)} waypoints, {length_m / 1000:.1f} km"
    what = f"fly {action.file_name} ({size}) {'on the order to go' if waits else 'at once'}"
    warnings = "".join(f"\nWarning: {warning}." for warning in action.warnings)
    if not action.confirm and (warnings or one.kind == "real"):
        real = "This commands REAL aircraft. " if one.kind == "real" else ""
        raise Unconfirmed(f"{real}Tell {one.name} to {what}?{warnings}")
    done = _tell(exercise, action, [one], mission.as_task(), what)
    exercise.routes.learn(mission)
    return done + warnings


def _forget(exercise: Exercise, action: actions.Forget) -> str:
    lost = _flying(exercise, action.uav)
    if not lost.silent:
        raise Refused(f"{lost.name} is still heard. Only a silent aircraft can be forgotten.")
    others = [one for one in exercise.fleet.flying if not one.silent]
    done = _tell(exercise, action, others, Task(0, Order.FORGET, peer_id=lost.id), f"stop keeping clear of {lost.name}")
    lost.mark_absent("forgotten")
    exercise.orders.withdraw(lost.id)
    return done


def _go(exercise: Exercise, action: actions.Go) -> str:
    targets = _everybody(exercise) if action.uav is None else [_flying(exercise, action.uav)]
    if exercise.phase == Phase.READY:  # this field has no staging: the agents set off as soon as the clock runs
        for one in exercise.fleet.flying:
            if one not in targets and not exercise.orders.is_on_its_way(one.id, *JOB_ORDERS):
                exercise.order(one.id, Task(0, Order.STAGE))
        exercise.go()
        return "Go: the exercise has started" + ("." if action.uav is None else f", for {targets[0].name} alone.")
    targets, left_out = (targets, "") if action.drop_task else _not_awaiting_a_job(exercise, targets)
    what = "drop any task and fly the route" if action.drop_task else "go on with any unfinished job, or fly the route"
    done = _tell(exercise, action, targets, Task(0, Order.GO, drops_task=action.drop_task), what)
    exercise.go(everybody=action.uav is None)
    return done + left_out + (_not_heard(exercise) if action.uav is None else "")


def held(exercise: Exercise) -> list[Contact]:
    """Those that are held, or about to be."""
    return [one for one in exercise.fleet.flying if one.job.held or exercise.orders.is_on_its_way(one.id, Order.HOLD)]


def _resume(exercise: Exercise, action: actions.Resume) -> str:
    targets = held(exercise)
    if action.uav is not None:
        if (one := _flying(exercise, action.uav)) not in targets:
            raise Refused(f"{one.name} is not held, so there is nothing to resume.")
        targets = [one]
    if not targets:
        raise Refused("No aircraft is held.")
    targets, left_out = _not_awaiting_a_job(exercise, targets)
    done = _tell(exercise, action, targets, Task(0, Order.RESUME), "go on from where the hold began")
    if exercise.phase == Phase.HOLDING and exercise.go_s is None:
        exercise.phase = exercise.phase_before_hold
    elif exercise.phase == Phase.HOLDING:
        exercise.go(everybody=action.uav is None)
    return done + left_out


def _not_awaiting_a_job(exercise: Exercise, targets: list[Contact]) -> tuple[list[Contact], str]:
    """A new order would take the place of a task that is still on the radio. Also says who is left out."""
    awaiting = [one for one in targets if exercise.orders.is_on_its_way(one.id, *JOB_ORDERS)]
    if not awaiting:
        return targets, ""
    left_out = (
        f"Not sent to {', '.join(one.name for one in awaiting)}: a task is still on its way. Wait for its answer."
    )
    if len(awaiting) == len(targets):
        raise Refused(left_out)
    return [one for one in targets if one not in awaiting], f" {left_out}"


def _everybody(exercise: Exercise) -> list[Contact]:
    if not exercise.fleet.flying:
        raise Refused("No aircraft is flying yet.")
    return exercise.fleet.flying


def _not_heard(exercise: Exercise) -> str:
    missing = [one.name for one in exercise.fleet.contacts.values() if not one.local and one.heard_s is None]
    return f" Not sent to {', '.join(missing)}: not heard yet." if missing else ""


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
    rehearsed = exercise.setup.rehearsal and isinstance(action, actions.InjectFault)
    if not one.local and not rehearsed:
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


def _tell(exercise: Exercise, action: actions.Action, targets: Sequence[Contact], task: Task, what: str) -> str:
    confirm(action, targets, what)
    try:
        for one in targets:
            exercise.order(one.id, task)
    except InputError as error:
        raise Refused(f"Not sent: {error}.") from None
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
