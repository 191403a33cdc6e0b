//! An erasure lasts through a restore, and reaches what file20 itself has left behind.

use crate::support::library::{Library, students};

#[test]
fn a_restore_erases_again_even_after_a_new_key() {
    let library = Library::new();
    library.run("backup before.db").exits(0);
    library.run("erase S177 --yes").exits(0).says("before.db may still have their data");
    library.run("key rotate").exits(0);
    library.run("restore before.db").says("would be erased again: 1.");
    for _ in 0..2 {
        library
            .run("restore before.db --yes")
            .exits(0)
            .says("were erased again: 1.")
            .never_says("must be repeated");
        assert!(!library.site.read("patrons.db").contains("Example177"));
        library.run("show S176").exits(0);
    }
}

#[test]
fn someone_who_came_back_before_the_backup_is_not_erased_again() {
    let library = Library::new();
    let record = "z303 A 00 P1; name=Returner";
    library.site.load(record, "").exits(0);
    library.run("erase P1 --yes").exits(0);
    library.site.load(record, "").exits(0);
    library.run("backup after.db").exits(0);
    library.run("restore after.db --yes").exits(0).never_says("erased");
    library.run("show P1").exits(0);
}

#[test]
fn a_restore_says_when_the_list_is_lost() {
    let library = Library::new();
    library.run("backup before.db").exits(0);
    std::fs::remove_file(library.site.path("patrons.db")).unwrap();
    library.run("restore before.db --yes --quiet").exits(0).says("erasures must be repeated");
}

#[test]
fn erase_reaches_temporary_files_and_targets_that_are_gone() {
    let library = Library::new();
    let target = "[targets.folio]\nformat = 'folio'\noutput = 'folio/{number}.jsonl'";
    library.add_settings(target);
    library.night(&students(0..200));
    library.change_settings("targets.folio", "targets.renamed");
    library
        .site
        .write(".file20-killed", "x")
        .write("folio/.file20-killed", "x")
        .write(".file20-in-use", "x");
    let in_use = std::fs::File::open(library.site.path(".file20-in-use")).unwrap();
    in_use.lock().unwrap();
    library
        .run("erase S177 --yes")
        .exits(0)
        .says(".file20-in-use may still have")
        .never_says("killed");
    assert_eq!(library.site.files_in("folio"), "000001.jsonl");
    assert!(!library.site.read("patrons.db").contains("S177"));
}
