import subprocess
import sys


def test_without_px4_msgs_the_bridge_says_how_to_get_them():
    program = (
        "import sys; sys.modules['px4_msgs'] = None; "
        "from jmls_mpc_ros.ros.main import px4_bridge_node; sys.exit(px4_bridge_node())"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert result.returncode == 2
    assert "github.com/PX4/px4_msgs" in result.stderr
    assert "Traceback" not in result.stderr
