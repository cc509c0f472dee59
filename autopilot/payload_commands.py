"""The MAVLink commands for cameras, gimbals, servos and relays, and what each does."""

# Only these are ever passed on to the autopilot. None of them arms it, changes its mode or writes a parameter.
PAYLOAD_COMMANDS = {
    181: "set a relay",
    182: "cycle a relay",
    183: "set a servo",
    184: "cycle a servo",
    187: "set actuators",
    202: "configure the camera",
    203: "control the camera",
    205: "point the gimbal",
    206: "trigger the camera by distance",
    211: "work the gripper",
    214: "trigger the camera by time",
    216: "work the sprayer",
    530: "set the camera's mode",
    531: "zoom the camera",
    532: "focus the camera",
    1000: "point the gimbal",
    1001: "take control of the gimbal",
    2000: "start taking photos",
    2001: "stop taking photos",
    2003: "enable or disable the trigger",
    2500: "start video",
    2501: "stop video",
}
