//! What users have stored opens in every later release. The files in `tests/data/folder-1` must stay as they are: the
//! release with checkpoint format 1 wrote them, in a run that stopped after 33 of its 100 steps. So must those in
//! `folder-1-defaults`, from the first 10 steps of `sod`, whose default limiter was `indicator` then.

use std::fs;
use std::path::Path;

use crate::common::*;

fn copy_of(name: &str) -> tempfile::TempDir {
    let copy = tempfile::tempdir().unwrap();
    for file in fs::read_dir(data(name)).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), copy.path().join(file.file_name())).unwrap();
    }
    copy
}

fn resume(status: i32, folder: &Path, backend: &str, steps: &str) -> String {
    let precision = Precision::of_backend(backend).setting();
    let arguments = ["run", "case.toml", "--resume", "--output", ".", "--backend", backend];
    subflux(status, folder, &with_settings(&arguments, &[steps, precision]))[1].clone()
}

#[test]
fn a_folder_of_format_1_resumes_to_that_releases_own_result() {
    let stored = Path::new(&data("folder-1")).to_owned();
    for backend in ["cpu", "gpu"] {
        let folder = copy_of("folder-1");
        // By way of a checkpoint of today's format.
        resume(0, folder.path(), backend, "time.max_steps=60");
        resume(0, folder.path(), backend, "time.max_steps=100");
        assert_eq!(summary(folder.path())["initial"], summary(&stored)["initial"]);
        let steps = column(&folder.path().join("history.csv"), "step");
        assert_eq!(steps, (0..=10).map(|row| f64::from(10 * row)).collect::<Vec<_>>());
        let unbroken = [
            ("history.csv", "kinetic_energy", 43260112319.46838),
            ("history.csv", "force_y", -3000009446.3292923),
            ("probes.csv", "p", 61084.97033967604),
        ];
        for (file, name, last) in unbroken {
            let values = column(&folder.path().join(file), name);
            assert_eq!(values[..4], column(&stored.join(file), name)[..4]);
            assert!(distance(&[last], &values[10..]) < Precision::of_backend(backend).pick(1e-9, 1e-5), "{name}");
        }
        let first = "solution_0001.vtu";
        assert_eq!(fs::read(folder.path().join(first)).unwrap(), fs::read(stored.join(first)).unwrap());
        assert_eq!(fs::read_to_string(folder.path().join("solution.pvd")).unwrap().matches("<DataSet").count(), 5);
    }
}

#[test]
fn a_history_with_other_columns_goes_on_by_name() {
    let folder = copy_of("folder-1");
    let path = folder.path().join("history.csv");
    let edited = fs::read_to_string(&path).unwrap().replacen("mass,momentum_x", "momentum_x,mass", 1);
    fs::write(&path, edited.replacen("max_speed", "enstrophy", 1)).unwrap();
    assert!(resume(0, folder.path(), "cpu", "time.max_steps=50").contains("goes on without max_speed"));
    assert_eq!(column(&path, "mass")[5], summary(folder.path())["final"]["mass"]);
    assert!(fs::read_to_string(&path).unwrap().lines().last().unwrap().contains(",,"));

    let saved_elsewhere = fs::read_to_string(&path).unwrap().replace('\n', "\r\n");
    fs::write(&path, &saved_elsewhere).unwrap();
    assert!(resume(2, folder.path(), "cpu", "time.max_steps=60").contains("no longer as subflux wrote it"));
    assert_eq!(fs::read_to_string(&path).unwrap(), saved_elsewhere);
}

#[test]
fn a_run_keeps_the_default_limiter_that_it_began_with() {
    const UNBROKEN_KINETIC_ENERGY: f64 = 0.06948412049907506;
    let gap = |case: &str, more: &[&str]| {
        let folder = copy_of("folder-1-defaults");
        let settings = [&[F64, "mesh.elements=20", "output.formats=[]", "time.max_steps=999"], more].concat();
        let arguments = ["run", case, "--resume", "--output", ".", "--backend", "cpu"];
        subflux(0, folder.path(), &with_settings(&arguments, &settings));
        distance(&[UNBROKEN_KINETIC_ENERGY], &[summary(folder.path())["final"]["kinetic_energy"].as_f64().unwrap()])
    };
    assert!(gap("case.toml", &[]) < 1e-11);
    assert!(gap("sod", &[]) < 1e-11);
    assert!(gap("sod", &["limiter.use=[muscl, positivity]"]) > 1e-4);
}
