//! Resolves the combined options into the values that the jobs take.
//!
//! This is where the mapping and the site's tables are read, and where settings that contradict
//! each other are refused.

use std::path::{Path, PathBuf};

use super::config::Config;
use super::file::mistake_in;
use super::sources::SourceSettings;
use super::values::FieldName;
use crate::alert::Subject;
use crate::catalog;
use crate::error::{Error, Refusal};
use crate::input::InputFile;
use crate::internal::Clock;
use crate::layout::Field;
use crate::layout::value::ValueConventions;
use crate::message::Messages;
use crate::output::folder_of;
use crate::patron::job::aleph::compare::Scope;
use crate::patron::job::feeds::guard::{Guards, MaxLost};
use crate::patron::job::feeds::load::{Expiry, LoadSettings};
use crate::patron::job::feeds::night::status::Expected;
use crate::patron::job::feeds::night::{Night, ResolvedSource};
use crate::patron::job::patrons::erase::Surroundings;
use crate::patron::job::systems::deliver::{ResolvedTarget, Target};
use crate::patron::job::systems::update::Updater;
use crate::patron::plan::{ChangeOrigin, IdReplace, Rules};
use crate::patron::read::Feed;
use crate::patron::read::mapping::{self, Mapping};
use crate::patron::read::tables::Tables;
use crate::patron::translation::Translation;
use crate::report::ReportSettings;
use crate::run_mode::RunMode;
use crate::server::{Client, Server};
use crate::text::Value;
use crate::text::names::nearest;

impl Config {
    /// The files that a command was given, to be read in the encoding that the settings name.
    pub fn input_files(&self, paths: &[PathBuf]) -> Result<Vec<InputFile>, Error> {
        check_standard_input(paths)?;
        Ok(InputFile::all(paths, self.options.encoding))
    }

    /// The rules for a record that does not come from a named source.
    pub fn rules(&self) -> Result<Rules, Error> {
        let options = &self.options;
        Ok(Rules {
            id_replace: options.id_replace,
            also_match: options.also_match.iter().map(|id_type| id_type.0.clone()).collect(),
            skip_blank_ids: options.skip_blank_ids,
            extend_only: options.extend_only,
            reapply_tab31: options.reapply_tab31,
            keep_corrections: options.keep_corrections,
            check_identity: options.check_identity,
            grace: options.grace,
            keep: FieldName::all(&options.keep),
            ..Rules::new(self.site()?, self.clock())
        })
    }

    pub fn conventions(&self) -> Result<ValueConventions, Error> {
        let options = &self.options;
        let ignore_char = options.ignore_char.0;
        let space_char = options.space_char.and_then(|marker| marker.0);
        if ignore_char.is_some() && ignore_char == space_char {
            return Err(Error::refused(
                "--ignore-char and --space-char are the same character",
                "Change one, or give --ignore-char ''",
            ));
        }
        Ok(ValueConventions {
            ignore_char,
            space_char,
            empty: options.empty,
            date_order: options.date_order,
        })
    }

    /// A feed of these files, with the mapping compiled if the settings name one.
    pub fn feed(
        &self,
        files: Vec<InputFile>,
        conventions: ValueConventions,
        clock: &Clock,
    ) -> Result<Feed, Error> {
        let date_order = conventions.date_order;
        let mut feed = Feed::new(files, Some(conventions));
        if let Some(path) = &self.options.map {
            if !path.exists() {
                return Err(no_such_mapping(path));
            }
            let vars: Vec<_> =
                self.options.var.iter().map(|var| (var.name.clone(), var.value.clone())).collect();
            let options = mapping::Options { vars: &vars, clock, date_order };
            feed.mapping = Some(Mapping::read(path, &options)?.into());
        }
        Ok(feed)
    }

    pub fn reports(&self) -> ReportSettings {
        ReportSettings {
            paths: self.options.report.clone(),
            are_paths_typed: self.flags.is_given("report"),
            format: self.options.report_format,
            is_brief: self.options.brief,
        }
    }

    /// Everything that is needed to load patrons for `source`, or for no source.
    pub fn load_settings(&self, source: Option<&str>) -> Result<LoadSettings, Error> {
        let options = &self.options;
        if options.expire_missing && source.is_none() {
            let message = "--expire-missing needs --source NAME, to know whose patrons are missing";
            return Err(Refusal::new(message).into());
        }
        let rules = Rules {
            origin: source.map_or(ChangeOrigin::Unnamed, |name| ChangeOrigin::Source(name.into())),
            source_order: options.source_order.iter().map(|name| name.trim().into()).collect(),
            ..self.rules()?
        };
        let feed = self.feed(Vec::new(), self.conventions()?, &rules.clock)?;
        if let Some(source) = source
            && !rules.source_order.is_empty()
            && !rules.source_order.iter().any(|ranked| ranked == source)
        {
            self.warn_once(format!(
                "--source-order does not name {source:?}, which therefore ranks last"
            ));
        }
        Ok(LoadSettings {
            reserved_paths: self.reserved_paths_for(&feed),
            rules,
            fixed_clock: options.now.clone(),
            feed,
            charset: options.encoding,
            key_file: self.key_file(),
            guards: self.guards(),
            expiry: match (options.expire_missing, options.expire_despite_rejects) {
                (false, _) => Expiry::None,
                (true, false) => Expiry::IfNoneRejected,
                (true, true) => Expiry::DespiteRejects,
            },
            messages: self.messages()?,
            reports: self.reports(),
            rejects: options.rejects.clone(),
            accepted: options.accepted.clone(),
            late_after: source.and_then(|name| self.file.source(name)?.schedule.late_after),
            program: self.program_for_alerts(),
        })
    }

    fn guards(&self) -> Guards {
        let options = &self.options;
        Guards {
            lost: options.max_lost.clone().map_or(MaxLost::Nothing, MaxLost::StopAt),
            rejects: options.max_rejects.clone(),
            new: options.max_new.clone(),
            changed: options.max_changed.clone(),
            deleted: options.max_deleted.clone(),
            expired: options.max_expired.clone(),
            holds_unusual: options.hold_unusual,
            routine: FieldName::all(&options.routine),
        }
    }

    /// Whether the next feed of a source could put back the old value of one of these fields.
    pub fn may_undo_correction(&self, source: &str, fields: &[&'static Field]) -> bool {
        let config = match self.file.source(source) {
            Some(source) => self.with_source_layer(&source.options),
            None => self.clone(),
        };
        // If the settings are faulty, nothing is known about the feed.
        let Ok(LoadSettings { rules, feed, .. }) = config.load_settings(Some(source)) else {
            return true;
        };
        let is_sent = |field| feed.mapping.as_ref().is_none_or(|mapping| mapping.may_change(field));
        !rules.keep_corrections
            && fields.iter().any(|&field| is_sent(field) && !rules.keep.contains(&field))
    }

    /// The night that loads the sources with these names, or all sources if there are no names.
    pub fn night(&self, names: &[String]) -> Result<Night, Error> {
        let mut night = Night {
            db: self.options.db.clone(),
            key_file: self.key_file(),
            sources: Vec::new(),
            targets: Vec::new(),
            unresolved: Vec::new(),
            housekeeping: self.file.housekeeping.clone(),
            reserved_paths: self.reserved_paths(&[]),
            settings_file: self.path.clone(),
            expected: self.expected()?,
        };
        for source in self.nightly_sources(names)? {
            match self.resolve_source(source) {
                Ok(resolved) => night.sources.push(resolved),
                Err(error) => {
                    night.unresolved.push((Subject::Source(source.schedule.name.clone()), error))
                }
            }
        }
        for target in &self.file.targets {
            match self.resolve_target(target) {
                Ok(resolved) => night.targets.push(resolved),
                Err(error) => night.unresolved.push((Subject::Target(target.name.clone()), error)),
            }
        }
        Ok(night)
    }

    /// The sources and targets that `status` expects to find up to date.
    pub fn expected(&self) -> Result<Expected, Error> {
        // Settings that contradict each other stop the whole night, so `status` must fail too.
        for source in self.file.sources.iter().filter(|source| source.schedule.has_feed()) {
            let config = self.with_source_layer(&source.options);
            let path = self.path.clone().unwrap_or_default();
            config.options.check_placeholders().map_err(|why| mistake_in(&path, &why))?;
            config.conventions().map_err(|error| {
                Refusal::new(format!("sources.{}: {error}", source.schedule.name))
            })?;
        }
        Ok(Expected {
            schedules: self.file.sources.iter().map(|source| source.schedule.clone()).collect(),
            targets: self.file.targets.clone(),
            clock: self.clock(),
            messages: self.messages()?,
        })
    }

    fn nightly_sources(&self, wanted: &[String]) -> Result<Vec<&SourceSettings>, Error> {
        let mut sources: Vec<_> =
            self.file.sources.iter().filter(|source| source.schedule.has_feed()).collect();
        if sources.is_empty() && self.file.targets.is_empty() {
            return Err(Error::refused(
                "no source has a feed",
                "Add a [sources.NAME] table with feed = \"FILE\" to file20.toml, or name the \
                 settings with --config",
            ));
        }
        let known: Vec<_> = sources.iter().map(|source| source.schedule.name.as_str()).collect();
        if let Some(name) = wanted.iter().find(|name| !known.contains(&name.as_str())) {
            let nearest = nearest(name, known.iter().copied());
            let mut refusal =
                Refusal::new(format!("no source {name:?} has a feed; the nearest is {nearest}"));
            if known.len() > 1 {
                refusal =
                    refusal.next_step(format!("The sources with a feed are {}", known.join(", ")));
            }
            return Err(refusal.into());
        }
        if !wanted.is_empty() {
            sources.retain(|source| wanted.iter().any(|name| source.schedule.name == name));
        }
        Ok(sources)
    }

    fn resolve_source(&self, source: &SourceSettings) -> Result<ResolvedSource, Error> {
        let name = &source.schedule.name;
        let config = self.with_source_layer(&source.options);

        let settings = config
            .load_settings(Some(name))
            .map_err(|error| Refusal::new(format!("sources.{name}: {error}")))?;
        Ok(ResolvedSource {
            schedule: source.schedule.clone(),
            settings,
            is_quiet: config.options.quiet,
        })
    }

    /// The target that has this name in the settings file.
    pub fn target(&self, name: &str) -> Result<ResolvedTarget, Error> {
        let targets = &self.file.targets;
        if let Some(target) = targets.iter().find(|target| target.name == name) {
            return self.resolve_target(target);
        }
        if targets.is_empty() {
            return Err(Error::refused(
                "the settings have no target",
                format!("Add a [targets.{name}] table"),
            ));
        }
        let nearest = nearest(name, targets.iter().map(|target| target.name.as_str()));
        Err(Refusal::new(format!("the settings have no target {name:?}; the nearest is {nearest}"))
            .into())
    }

    fn resolve_target(&self, target: &Target) -> Result<ResolvedTarget, Error> {
        let settings = self.file.export.of(target.system, &target.keys, self.library());
        Ok(ResolvedTarget {
            target: target.clone(),
            settings: settings
                .map_err(|why| Refusal::new(format!("targets.{}: {why}", target.name)))?,
            site: self.site()?,
            messages: self.messages()?,
            fixed_clock: self.options.now.clone(),
        })
    }

    /// The server, with one more client for programs on this machine if they are `allowed` any op.
    pub fn server(&self, allowed: &[crate::server::Op]) -> Result<Server, Error> {
        let options = &self.options;
        let mut config = self.file.server.clone();
        if !allowed.is_empty() {
            config.clients.push(Client::local(allowed.to_vec()));
        }
        let mut rules = Rules { origin: ChangeOrigin::Client, ..self.rules()? };
        if !options.is_given("id-replace") {
            // A client that adds one ID with action I does not mean to remove the patron's others.
            rules.id_replace = IdReplace::Type;
        }
        let updater =
            Updater { rules, conventions: self.conventions()?, key_file: self.key_file() };
        let date_format = options.date_format.0.clone();
        Ok(Server {
            listen: options.listen.clone(),
            config,
            db: options.db.clone(),
            library: self.library().map(Value::from),
            clock: options.now.clone(),
            charset: options.encoding,
            messages: self.messages()?,
            translation: Translation::read(
                options.tab_dir.as_deref(),
                date_format,
                options.translate_status,
            )?,
            updater,
        })
    }

    /// Opens the dumps or SQL exports of Aleph's tables at `paths`.
    pub fn aleph_tables<'a>(
        &self,
        paths: &[PathBuf],
        messages: &'a Messages,
    ) -> Result<Tables<'a>, Error> {
        let copybooks: Vec<_> = self.options.layout.iter().map(InputFile::new).collect();
        Ok(Tables::new(&self.input_files(paths)?, &copybooks, self.options.release, messages)?)
    }

    /// Which differences `compare` and `calibrate` count.
    pub fn comparison_scope(&self, is_strict: bool) -> Scope {
        Scope { ignored: FieldName::all(&self.options.ignore), is_strict }
    }

    pub fn erase_surroundings<'a>(&self, key_file: &'a Path) -> Surroundings<'a> {
        let targets = &self.file.targets;
        let mut outputs: Vec<_> =
            targets.iter().map(|target| target.output.path().to_owned()).collect();
        let of_sources =
            self.file.sources.iter().map(|source| self.with_source_layer(&source.options));
        for config in of_sources.chain([self.clone()]) {
            let options = config.options;
            outputs.extend(
                options.report.iter().chain(&options.rejects).chain(&options.accepted).cloned(),
            );
        }
        Surroundings {
            key_file,
            targets: self
                .path
                .as_ref()
                .map(|_| targets.iter().map(|target| target.name.clone()).collect()),
            folders: outputs.iter().map(|path| folder_of(path).to_owned()).collect(),
        }
    }

    pub fn catalog_job(&self, mode: RunMode) -> Result<catalog::Job, Error> {
        let options = &self.options;
        catalog::Job::new(
            self.clock(),
            options.origin,
            options.cataloger.as_deref(),
            options.tab_dir.as_deref(),
            options.correct_852_subfields.0.clone(),
            mode,
        )
    }
}

/// Fails if `-`, which stands for standard input, is among the paths more than once.
pub fn check_standard_input(paths: &[PathBuf]) -> Result<(), Error> {
    if paths.iter().filter(|path| path.as_os_str() == "-").count() > 1 {
        return Err(Error::refused("standard input can be read only once", "Name - once"));
    }
    Ok(())
}

/// The error for a mapping that does not exist. It suggests a TOML file in the same folder.
fn no_such_mapping(path: &Path) -> Error {
    let entries = folder_of(path).read_dir().into_iter().flatten().flatten();
    let mut names: Vec<_> = entries.map(|entry| entry.file_name().display().to_string()).collect();
    names.retain(|name| name.ends_with(".toml"));
    let mut message = format!("map: {}: cannot read it, as there is no such file", path.display());
    if !names.is_empty() {
        let wanted = path.file_name().unwrap_or_default().to_string_lossy();
        message +=
            &format!("; the nearest is {}", nearest(&wanted, names.iter().map(String::as_str)));
    }
    Error::refused(message, "Check the path")
}
