import pandas as pd

import screener


def test_a_trajectory_gives_the_frame_of_its_csv(tmp_path):
    path = screener.simulate("wscc9", fault_bus=8, trip=["8-9"], clearing_time_s=0.08)
    screener.export_trajectory(path, tmp_path / "swing.csv")
    frame = path.to_frame()
    pd.testing.assert_frame_equal(frame, pd.read_csv(tmp_path / "swing.csv"))
    assert frame["angle_deg_2_1"].tolist() == path.angle_deg[:, 1].tolist()
