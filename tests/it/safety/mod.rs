//! No damaged feed, SQL edit or odd output may cost a patron.

mod damage;
