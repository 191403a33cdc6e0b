//! This module lists the headings that exports usually have for each field, the likeliest first.
//! They are written without blanks, punctuation or accents.
//!
//! The lists cover English, German, French and Spanish, and the names that eduPerson, OneRoster,
//! Banner, PeopleSoft, Workday and Active Directory use.

pub const ID: &str = "studentid studentnumber studentno sisid employeeid employeenumber staffid \
    campusid universityid personid emplid spridenid bannerid workerid uin matrikelnummer matrikelnr personalnummer \
    numeroetudiant codeetudiant matricule matricula numerodeestudiante idatsource sourcedid \
    edupersonuniqueid userid identifier id borrowernumber uid samaccountname username netid login \
    edupersonprincipalname cardnumber barcode";
pub const BARCODE: &str = "barcode cardnumber librarycard cardno card librarybarcode ausweisnummer \
    codebarres codebarre codigodebarras";
pub const LAST_NAME: &str = "lastname surname familyname last lname sn spridenlastname legallastname legalnamelastname namelast namefamily nachname \
    familienname nomdefamille nom apellidos apellido";
pub const FIRST_NAME: &str = "firstname givenname forename first fname spridenfirstname legalfirstname legalnamefirstname givennames forenames \
    namefirst namegiven vorname vornamen prenom prenoms";
/// These may head the whole name. Beside a column of first or last names, they head the other half.
pub const NAME: &str = "name nombre";
pub const FULL_NAME: &str = "fullname displayname studentname cn nomcomplet nombrecompleto";
pub const BIRTH_DATE: &str = "birthdate dateofbirth dob spbpersbirthdate born birthday geburtsdatum datedenaissance \
    datenaissance fechadenacimiento schacdateofbirth";
pub const EMAIL: &str = "email emailaddress emailaddr goremalemailaddress primaryworkemail workemail emailwork mail studentemail emailpro emailadresse courriel \
    correo correoelectronico";
pub const PHONE: &str = "phone telephone phonenumber telephonenumber sprtelephonenumber primaryworkphone workphone tel homephone telefon telefono";
pub const MOBILE: &str =
    "mobile sms cellphone mobilephone smsalertnumber handy mobil portable movil";
pub const STREET: &str = "address address1 street streetaddress spraddrstreetline1 addressline1 \
    primarystreetaddressline1 strasse adresse direccion";
pub const STREET_2: &str = "address2 spraddrstreetline2 addressline2 primarystreetaddressline2";
pub const CITY: &str =
    "city spraddrcity town primarycityorlocality l ort stadt wohnort ville ciudad";
pub const ZIP: &str = "zip zipcode postcode postalcode postal spraddrzip primarypostalcode plz postleitzahl \
    codepostal codigopostal";
pub const EXPIRY: &str = "expirydate dateexpiry expiry expires expirationdate oclcexpirationdate \
    enddate contractenddate accountexpires validuntil gultigbis ablaufdatum datedexpiration datedefin fechadecaducidad";
pub const GROUP: &str = "role categorycode category level patrontype sgbstdnlevlcode acadcareer workertype borrowercategory type group \
    edupersonprimaryaffiliation edupersonaffiliation";
pub const PIN: &str = "pin";

const ALL: [&str; 17] = [
    ID, BARCODE, LAST_NAME, FIRST_NAME, NAME, FULL_NAME, BIRTH_DATE, EMAIL, PHONE, MOBILE, STREET,
    STREET_2, CITY, ZIP, EXPIRY, GROUP, PIN,
];

pub fn plain(heading: &str) -> String {
    crate::text::fold(heading).replace(' ', "")
}

pub fn is_usual(heading: &str) -> bool {
    let plain = plain(heading);
    ALL.iter().any(|names| names.split(' ').any(|name| name == plain))
}
