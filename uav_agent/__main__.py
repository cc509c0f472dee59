from uav_agent.cli import main

main(prog_name="uav-agent")
