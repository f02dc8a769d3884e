use wp_cli::init::{self, Starter};
use wp_problem::check::Report;

use crate::Folder;

#[test]
fn starters_load_without_warnings_and_overwrite_nothing() {
    for starter in [Starter::Mesh, Starter::Matrices] {
        let folder = Folder::new();
        let path = folder.path("new/problem.toml");
        init::write(&path, starter).unwrap();
        let report =
            Report::new(&wp_cli::file::read(&path, &[]).unwrap().build().unwrap()).unwrap();
        println!("{report}");
        assert_eq!(report.warnings, [""; 0]);
        assert_eq!(wp_cli::status(&init::write(&path, starter).unwrap_err()), 2);
    }
}
