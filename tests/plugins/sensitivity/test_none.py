import rampcap


def test_a_run_without_a_method_names_no_dominant_source():
    overrides = {"slots": ["13:00"], "samples": 200, "sensitivity.use": "none", "enhancement.use": "none"}
    result = rampcap.run(rampcap.load_study("paper", overrides))
    assert result.sensitivity.empty
