use crate::support::*;

#[test]
fn the_rejects_are_a_sheet_that_loads_once_mended() {
    let site = Sandbox::new();
    let keys = "birth-date = '{{ born }}'\nnote-1 = '{{ note }}'\n[input]\ndelimiter = ';'\ncolumns = ['ID', 'Born', 'Note']";
    site.mapped("P1;soon;=1+é\nP2;20010203;b\n", keys, "--rejects r.csv").exits(1);
    let rejects = site.read("r.csv");
    insta::assert_snapshot!(rejects.strip_prefix('\u{feff}').unwrap());
    site.mapped(&rejects, keys, "--rejects r.csv").exits(1);
    assert_eq!(site.read("r.csv").matches("file20 cause").count(), 1);
    site.mapped(
        rejects.replacen("soon", "20010203", 1),
        keys,
        "--source s --expire-missing --rejects r.csv",
    )
    .exits(0)
    .says("is a rejects file");
    assert_eq!(site.get("z303", "note-1"), "=1+é; b");
    assert_eq!(site.read("r.csv"), "ID,Born,Note,file20 cause\n");
}

#[test]
fn the_starter_for_oneroster_loads_once_it_is_filled_in() {
    let site = Sandbox::new();
    let header = "sourcedId,status,dateLastModified,enabledUser,orgSourcedIds,role,username,userIds,givenName,familyName,middleName,identifier,email,sms,phone,agentSourcedIds,grades,password";
    let rows = "s1,active,,true,o1,student,ada,,Ada,Example,,,ada@example.org,,,,,hush\ns2,tobedeleted,,true,o1,student,bo,,Bo,Sample,,,,,,,,";
    let starter = site
        .write("users.csv", format!("{header}\n{rows}\n"))
        .run("map users.csv")
        .exits(0)
        .never_says("Ada")
        .stdout;
    insta::assert_snapshot!(starter);
    site.write("m.toml", starter)
        .run("load users.csv --map m.toml")
        .exits(2)
        .says("is still \"TODO\"");
    site.run("load users.csv --map m.toml --var library=LAW --var status=1")
        .exits(0)
        .says("Warnings: 0");
    assert_eq!(
        site.get("z303", "name")
            + &site.get("z304", "email-address")
            + &site.get("z305", "bor-status"),
        "Example, Adaada@example.org01"
    );
    site.run("check --against users.csv --map m.toml --var library=LAW --var status=1")
        .exits(0)
        .says("IDs in the feed: 1.");
    site.write("bare.csv", "417,Example,Ada\n").run("map bare.csv").exits(2).never_says("Example");
}

#[test]
fn inspect_makes_the_plif_that_loads_the_same() {
    let site = Sandbox::with_samples();
    site.run("load samples/students.xlsx --map samples/students.toml").exits(0);
    let twin = site.twin();
    twin.load_file(
        site.run("inspect samples/students.xlsx --map samples/students.toml --format xml")
            .exits(0)
            .stdout,
        "",
    )
    .exits(0);
    assert_eq!(twin.tables(), site.tables());
}

#[test]
fn accepted_records_are_plain_plif() {
    let site = Sandbox::new();
    let ada = "z303 add 2 u1; name=Example; birth-date=30.06.2001; title=% | z305 A LAW 1; expiry-date=2030-06-30 | z308 A 02 U1; verification=1234";
    let options = "--source s --expire-missing --accepted out.xml";
    site.load(ada, &format!("{options} --dry-run")).exits(0);
    site.load(ada, &format!("{options} --max-new 0")).exits(3);
    assert!(!site.path("out.xml").exists());
    site.load(&format!("{ada}\nz303 U 02 U9"), options).exits(1);
    let (aleph, mut written) = (site.twin(), site.read("out.xml"));
    for night in [BRUNO, "z303 U 02 U1 | z305 U LAW", BRUNO] {
        aleph.load_file(site.read("out.xml"), "").exits(0);
        assert_eq!(aleph.tables(), site.tables());
        site.load(night, options).exits(0);
    }
    written += &site.read("out.xml");
    insta::assert_snapshot!(written);
}
