from scripts.soak import Reading, growth


def test_the_soak_fails_on_growth_and_not_on_a_growing_store():
    base = Reading(4, 180.0, 190.0, 39, 11, 14, 1.7)
    assert growth(base, base._replace(year=10, service_memory=185.0, service_files=40, store_mib=3.7)) == []
    assert growth(base, base._replace(worker_memory=215.0, service_files=45)) == [
        "worker_memory grew from 190.0 to 215.0",
        "service_files grew from 39 to 45",
    ]
