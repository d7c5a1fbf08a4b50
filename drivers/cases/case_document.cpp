#include <coppice/drivers/cases/case_document.hpp>

#include <regex>

namespace coppice::drivers {
namespace {

void read_constants(const Entry& table, Formula::Constants& constants) {
  for (const Entry& entry : table.entries()) {
    if (!Formula::is_free_name(entry.key())) {
      entry.fail(
          "formulas cannot use this name, or already do; choose another, of letters, digits and _");
    }
    constants.emplace(entry.key(), entry.formula(constants));
  }
}

// What commonly goes wrong on the line where TOML's parser stopped.
const char* fix_for(std::string_view text, const toml::parse_error& error) {
  // In other encodings, part of a letter may look like a quote or a backslash.
  if (error.description().find("utf-8") != std::string_view::npos) return "save the file as UTF-8";
  const toml::source_position at = error.source().begin;
  for (std::size_t line = 1; line < at.line; ++line) text.remove_prefix(text.find('\n') + 1);
  text = text.substr(0, text.find('\n'));
  if (text.find('\r') < text.size() - 1) return "save the file with LF or CRLF line ends";
  text = text.substr(0, text.find('#'));
  if (text.find("\xc2\xa0") != std::string_view::npos)
    return "replace the no-break space by a plain one";
  static const std::regex unquoted_name(R"(^\s*\[+[^\]"']*(\w +\w|[^\]\w\s."'-]))");
  if (std::regex_search(std::string(text.substr(0, 1000)), unquoted_name)) {
    return "put a name that has spaces, signs or accents in quotes, as in [boundary.\"hot side\"]";
  }
  const std::size_t value = text.find_first_not_of(" \t", text.find('=') + 1);
  if (text.find('=') != std::string_view::npos && value != std::string_view::npos) {
    if (std::regex_search(std::string(text.substr(0, 1000)), std::regex("= *[-+]?[0-9]+,[0-9]"))) {
      return "write a decimal point, not a comma";
    }
    text.remove_prefix(value);
    if (text[0] == '"' && text.find('\\') != std::string_view::npos)
      return "write / in paths, not \\";
    if (std::string_view("\"'[{").find(text[0]) == std::string_view::npos) {
      return "write a plain number, or put text and formulas in straight quotes";
    }
  }
  return "fix the line so that it is valid TOML";
}

// toml++ limits the nesting of brackets, but overflows its stack on that of a dotted key.
void check_dots(std::string_view text, const std::filesystem::path& path) {
  constexpr int most_dots = 16;
  int line = 1;
  int dots = 0;
  char closing = 0;  // Of the string or the comment that is open.
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (letter == '\n') {
      ++line;
      dots = 0;
      closing = 0;
    } else if (closing != 0) {
      if (closing == '"' && letter == '\\') ++at;
      if (letter == closing) closing = 0;
    } else if (letter == '"' || letter == '\'' || letter == '#') {
      closing = letter == '#' ? '\n' : letter;
    } else if (std::string_view(",=[{()*/+^<>").find(letter) != std::string_view::npos) {
      dots = 0;
    } else if (letter == '.' && ++dots > most_dots) {
      throw Error(fmt::format("{}:{}: a key has more than {} dots; fix the line", path.string(),
                              line, most_dots));
    }
  }
}

MeshRecipe read_recipe(const Entry& table, const Formula::Constants& constants) {
  MeshRecipe recipe{{}, {}, {}, table.place()};
  bool has_size = false;
  table.read({{"box",
               [&](const Entry& e) {
                 for (const Entry& item : e.items()) {
                   const std::optional<double> value = item.formula(constants).constant();
                   if (!value)
                     item.fail("a corner of the box depends on the position; write a number");
                   recipe.box.push_back(*value);
                 }
               }},
              {"size",
               [&](const Entry& e) {
                 recipe.size = e.formula(constants);
                 has_size = true;
               }},
              {"inside", [&](const Entry& e) { recipe.inside = e.formula(constants); }}});
  if (recipe.box.empty() || !has_size)
    table.fail("give both box = [x0, y0, x1, y1] and size, or else write mesh = \"FILE.msh\"");
  return recipe;
}

}  // namespace

toml::table parse_document(std::string_view text, const std::filesystem::path& path) {
  check_dots(text, path);
  try {
    return toml::parse(text);
  } catch (const toml::parse_error& error) {
    throw Error(fmt::format("{}:{}: {}; {}", path.string(), error.source().begin.line,
                            error.description(), fix_for(text, error)));
  }
}

void read_document(const toml::table& document, const std::filesystem::path& path, CaseMesh& mesh,
                   Formula::Constants& constants, const Entry::Readers& tables) {
  Entry::Readers readers = {
      {"constants", [&](const Entry& e) { read_constants(e, constants); }},
      {"mesh",
       [&](const Entry& e) {
         if (e.is_table()) {
           mesh.recipe = read_recipe(e, constants);
         } else {
           mesh.mesh = path.parent_path() / e.text();
         }
       }},
      {"start", [&](const Entry& e) { mesh.start = path.parent_path() / e.text(); }}};
  readers.insert(readers.end(), tables.begin(), tables.end());
  Entry(document, path.string()).read(readers);
}

std::vector<Probe> read_probes(const Entry& table, const Formula::Constants& constants) {
  std::vector<Probe> probes;
  for (const Entry& entry : table.entries()) {
    if (!entry.is_table())
      entry.fail("a probe needs a name; write [probe.NAME], and at = [x, y] below");
    Probe probe{entry.key(), {}, entry.place()};
    entry.read({{"at", [&](const Entry& e) {
                   for (const Formula& formula : e.formulas(constants)) {
                     const std::optional<double> value =
                         formula.has_time() ? std::nullopt : formula.constant();
                     if (!value)
                       e.fail(
                           "a probe stays in one place; give it numbers, or formulas of constants");
                     probe.at.push_back(*value);
                   }
                 }}});
    if (probe.at.empty()) entry.fail("the place is missing; add at = [x, y]");
    probes.push_back(probe);
  }
  return probes;
}

void add_forest_readers(Entry::Readers& readers, Refinement& refinement, BalanceOptions& balance) {
  const Entry::Readers own = {
      {"refinement", [&](const Entry& e) { refinement = e.choice<Refinement>(refinement_names); }},
      {"partitioner",
       [&](const Entry& e) { balance.method = e.choice<Partitioner>(partitioner_names); }},
      {"root_order",
       [&](const Entry& e) { balance.root_order = e.choice<RootOrdering>(root_ordering_names); }},
      {"smooth", [&](const Entry& e) { balance.smoothing = e.whole_number(0, 1000); }},
      {"interior_weight",
       [&](const Entry& e) {
         balance.interior_weight =
             e.number([](double x) { return x >= 0; }, "a number of 0 or more");
       }},
      {"geometric_selection", [&](const Entry& e) { balance.geometric_selection = e.flag(); }},
      {"balance",
       [&](const Entry& e) {
         balance.predictive = e.one_of({"before", "after"}) == "before";
       }},
      {"imbalance", [&](const Entry& e) {
         balance.limit = e.number([](double x) { return x >= 1; }, "a number of 1 or more");
       }}};
  readers.insert(readers.end(), own.begin(), own.end());
}

}  // namespace coppice::drivers
