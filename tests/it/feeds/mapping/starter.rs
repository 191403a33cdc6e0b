//! `map`.

use crate::support::xlsx::workbook;
use crate::support::*;

fn started(sheet: impl AsRef<[u8]>) -> (Sandbox, Run) {
    let site = Sandbox::new();
    let mapping = site.write("feed", sheet).run("map feed").exits(0).stdout;
    let run = site
        .write("m.toml", mapping)
        .run("load feed --map m.toml --var library=LAW --var status=01");
    (site, run)
}

#[test]
fn it_keeps_the_whole_name_and_finds_a_key_that_has_values() {
    for (sheet, name) in [
        ("Student ID,Name,Surname\n417,Ada,Example\n", "Example, Ada"),
        ("ID;Name;Vorname\n417;Beispiel;Ada\n", "Beispiel, Ada"),
        ("Matrikelnummer;Nachname;Vorname;Status WS 2026\n417;Beispiel;Ada;ja\n", "Beispiel, Ada"),
        ("Matricule;Nom;Prénom\n417;Exemple;Ada\n", "Exemple, Ada"),
        ("Matrícula,Nombre,Apellidos\n417,Ada Eva,Ejemplo\n", "Ejemplo, Ada Eva"),
        ("ID,Name,Surname\n417,Ada Example,Example\n", "Ada Example"),
        ("ID,Last,First,Status,Library\n417,Null,Ada,Active,Main\n", "Null, Ada"),
        ("ID,Last,First\n417,NULL,ADA\n", "NULL, ADA"),
        ("SIS ID,First Name,Last Name,Student Number\n417,Ada,Example,\n", "Example, Ada"),
        ("ID,Name,,Email\n,Last,First,\n417,Example,Ada,a@example.org\n", "Example, Ada"),
    ] {
        for sheet in [sheet.into(), workbook(&sheet.replace(';', ","))] {
            let (site, run) = started(sheet);
            run.exits(0).says("Read 1: 1 new");
            assert_eq!(site.get("z303", "name"), name);
            assert!(site.ids().ends_with("02 417"), "{name}");
        }
    }
}

#[test]
fn it_leaves_a_todo_where_it_cannot_tell() {
    for (sheet, key) in [
        ("ID,Surname,Rufname\n417,Example,Ada\n", "z303.first-name"),
        ("ID,Name,Imię\n417,Example,Ada\n", "z303.first-name"),
        ("ID,Last,First\n,Example,Ada\n", "z303.match-id"),
        ("ID,Last,First,Card expires on\n417,Example,Ada,2027-01-31\n", "z305.expiry-date"),
    ] {
        started(sheet).1.exits(2).says(&format!("{key}: it is still TODO"));
    }
}
