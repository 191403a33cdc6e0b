mod aleph;
mod indexing;
mod items;
mod marc;
mod reading;

use crate::support::*;

pub const MARCXML: &str = r#"<marc:collection xmlns:marc="http://www.loc.gov/MARC21/slim">
<marc:record><marc:leader>00000nam  2200000 a 4500</marc:leader><marc:controlfield tag="001">1</marc:controlfield>
<marc:datafield tag="245" ind1="1" ind2="0"><marc:subfield code="a">Łódź &amp; beyond /</marc:subfield></marc:datafield></marc:record>
<marc:record><marc:leader>00000nx   22000001n 4500</marc:leader><marc:controlfield tag="001">1</marc:controlfield>
<marc:controlfield tag="004">000000001</marc:controlfield></marc:record>
</marc:collection>"#;

const ITEM: &str = "doc-number,barcode,sub-library,item-status\n1,B1,MAIN,01";

impl Sandbox {
    fn items(&self, csv: &str, options: &str) -> Run {
        self.write("items", csv).run(&format!("items load items {options}"))
    }

    /// Sets one field of item B1.
    #[track_caller]
    fn set(&self, field: &str, value: &str) {
        self.items(&format!("doc-number,item-sequence,{field}\n1,10,{value}"), "")
            .exits(0)
            .says("1 changed");
    }

    /// Loads Aleph sequential lines, whose numbers need no leading zeros here.
    #[track_caller]
    fn docs(&self, lines: &str, options: &str) -> Run {
        let padded = lines
            .lines()
            .map(|line| line.split_once(' ').unwrap())
            .map(|(number, rest)| format!("{number:0>9} {rest}\n"));
        self.write("docs", padded.collect::<String>()).run(&format!("docs load docs {options}"))
    }

    /// Z07 in order, as in `1990 BIB 1`.
    fn queue(&self) -> String {
        self.rows("SELECT substr(z07_sequence, 1, 4), z07_library, 0 + z07_doc_number FROM z07 ORDER BY z07_sequence").join("; ").replace('|', " ")
    }

    fn with_item() -> Self {
        let site = Self::new();
        site.items(ITEM, "").exits(0);
        site
    }
}
