/// \file
/// Reads the solids of a STEP file. This needs Open CASCADE: link to the CMake target
/// `polyspline::step`. No other header includes this one.
///
/// The faces are divided into triangles whose vertices lie on them, and which keep the number of
/// their face and its normals. From those, curved cells recover the CAD surface.
#pragma once

#include <polyspline/io/encoding.hpp>
#include <polyspline/io/file.hpp>
#include <polyspline/mesher/surface.hpp>

#include <BRepAdaptor_Surface.hxx>
#include <BRepAlgoAPI_Fuse.hxx>
#include <BRepBndLib.hxx>
#include <BRepGProp.hxx>
#include <BRepMesh_IncrementalMesh.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <GProp_GProps.hxx>
#include <Interface_CheckIterator.hxx>
#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <Poly_Triangulation.hxx>
#include <STEPConstruct_ExternRefs.hxx>
#include <STEPControl_Reader.hxx>
#include <Standard_Failure.hxx>
#include <Standard_OutOfMemory.hxx>
#include <TColStd_SequenceOfAsciiString.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopTools_IndexedMapOfShape.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Compound.hxx>
#include <TopoDS_Face.hxx>
#include <Transfer_TransientProcess.hxx>
#include <XSControl_TransferReader.hxx>
#include <XSControl_WorkSession.hxx>

#include <filesystem>
#include <mutex>
#include <sstream>

namespace polyspline {
namespace detail {

/// Keeps Open CASCADE from printing while it lives.
class CascadeSilence {
public:
  CascadeSilence() : printers_(Message::DefaultMessenger()->Printers()) {
    Message::DefaultMessenger()->ChangePrinters().Clear();
  }
  CascadeSilence(const CascadeSilence&) = delete;
  CascadeSilence& operator=(const CascadeSilence&) = delete;
  ~CascadeSilence() { Message::DefaultMessenger()->ChangePrinters().Append(printers_); }

private:
  Message_SequenceOfPrinters printers_;
};

class StepReader {
public:
  explicit StepReader(std::string name) : name_(std::move(name)) {}

  Surface<3> read(std::string_view content) && {
    check_frame(content);
    const TopoDS_Shape body = united_solids(transfer(content));
    TopTools_IndexedMapOfShape faces;
    TopExp::MapShapes(body, TopAbs_FACE, faces);
    Bnd_Box box;
    BRepBndLib::Add(body, box);
    if (box.IsVoid() || box.IsOpen()) {
      fail("its solids have no faces, or unbounded ones. Export it again.");
    }
    const BRepMesh_IncrementalMesh mesher(body, largest_sag * std::sqrt(box.SquareExtent()), false,
                                          largest_turn);
    for (TopExp_Explorer face(body, TopAbs_FACE); face.More(); face.Next()) {
      add_face(TopoDS::Face(face.Current()), faces.FindIndex(face.Current()) - 1);
    }
    if (failed_faces_ > 0) {
      surface_.warnings.push_back(text("Left out ", failed_faces_, " of the ", faces.Extent(),
                                       " faces, which could not be divided into triangles."));
    }
    return std::move(surface_);
  }

  [[noreturn]] void fail(const std::string& message) const {
    throw InputError(name_ + ": " + message);
  }

private:
  /// Radians between neighbouring facets. The smooth surface then errs by about a millionth of a
  /// radius, and the facets alone by a thousandth.
  static constexpr double largest_turn = 0.2;
  static constexpr double largest_sag = 2e-4; ///< Of the diagonal.

  void check_frame(std::string_view content) const {
    if (content.find("ISO-10303-21") == std::string_view::npos) {
      fail(content.empty() ? "the file is empty. Copy or export it again."
                           : "this is no STEP file: it does not start with ISO-10303-21. Unpack it "
                             "if it is compressed, or export it as STEP AP203, AP214 or AP242.");
    }
    if (content.rfind("END-ISO-10303-21") == std::string_view::npos) {
      fail(
          "the file is truncated: it does not end with END-ISO-10303-21. Copy or export it again.");
    }
  }

  TopoDS_Shape transfer(std::string_view content) {
    STEPControl_Reader reader;
    std::istringstream stream{std::string(content)};
    if (reader.ReadStream(name_.c_str(), stream) != IFSelect_RetDone) {
      fail("the file is damaged: its syntax is not that of STEP. Copy or export it again.");
    }
    const bool is_sound = reader.WS()->ModelCheckList().IsEmpty(true);
    STEPConstruct_ExternRefs others(reader.WS());
    if (others.LoadExternRefs() && others.NbExternRefs() > 0) {
      surface_.warnings.emplace_back("It refers to other files, which were not read. If they hold "
                                     "parts, export the assembly as one file.");
    }
    note_units(reader);
    reader.SetSystemLengthUnit(1); // Millimetres, whatever else in the process has chosen.
    reader.TransferRoots();
    if (!is_sound ||
        !reader.WS()->TransferReader()->TransientProcess()->CheckList(true).IsEmpty(true)) {
      surface_.warnings.emplace_back("Some entities of the STEP file are faulty, and were left out "
                                     "or mended. Check the volume, or export it again.");
    }
    return reader.OneShape();
  }

  void note_units(STEPControl_Reader& reader) {
    TColStd_SequenceOfAsciiString lengths;
    TColStd_SequenceOfAsciiString angles;
    TColStd_SequenceOfAsciiString solid_angles;
    reader.FileUnits(lengths, angles, solid_angles);
    for (const TCollection_AsciiString& length : lengths) {
      if (const std::string unit = lower_cased(length.ToCString()); !unit.starts_with("millimet")) {
        surface_.warnings.push_back(
            text("The file's unit is the ", unit, ". Its lengths were converted to millimetres."));
      }
    }
  }

  /// Triangles of two faces that touch along a curve would leave slivers between them.
  TopoDS_Shape united_solids(const TopoDS_Shape& shape) {
    TopTools_ListOfShape solids;
    for (TopExp_Explorer solid(shape, TopAbs_SOLID); solid.More(); solid.Next()) {
      solids.Append(solid.Current());
    }
    const bool has_sheets = TopExp_Explorer(shape, TopAbs_FACE, TopAbs_SOLID).More();
    if (solids.IsEmpty()) {
      std::string message = text("there is no solid in this STEP file",
                                 has_sheets ? ", only surfaces" : "", ". Export a solid body.");
      for (const std::string& warning : surface_.warnings) {
        message += " " + warning;
      }
      fail(message);
    }
    if (has_sheets) {
      surface_.warnings.emplace_back("Ignored the surfaces that are part of no solid.");
    }
    if (solids.Size() == 1) {
      return solids.First();
    }
    TopoDS_Compound apart;
    const BRep_Builder builder;
    builder.MakeCompound(apart);
    for (const TopoDS_Shape& solid : solids) {
      builder.Add(apart, solid);
    }
    const int given = solids.Size();
    TopTools_ListOfShape first;
    first.Append(solids.First());
    solids.RemoveFirst();
    BRepAlgoAPI_Fuse fuse;
    fuse.SetArguments(first);
    fuse.SetTools(solids);
    fuse.SetNonDestructive(true);
    fuse.Build();
    TopTools_IndexedMapOfShape bodies;
    if (fuse.IsDone() && !fuse.HasErrors()) {
      TopExp::MapShapes(fuse.Shape(), TopAbs_SOLID, bodies);
    }
    if (bodies.IsEmpty() || !holds_about(fuse.Shape(), apart)) {
      surface_.warnings.push_back(text("The ", given,
                                       " solids could not be united exactly, so "
                                       "cracks may remain where they touch. Unite them in CAD."));
      return apart;
    }
    if (bodies.Extent() == given) {
      return apart;
    }
    surface_.warnings.push_back(text(
        "Bonded the ", given, " solids where they touch, which leaves ", bodies.Extent(), "."));
    return fuse.Shape();
  }

  /// Whether a union has about the volume of its parts. One that fails may lose some without a
  /// word.
  static bool holds_about(const TopoDS_Shape& whole, const TopoDS_Shape& parts) {
    constexpr double most_overlap = 0.02;
    GProp_GProps of_whole;
    GProp_GProps of_parts;
    BRepGProp::VolumeProperties(whole, of_whole);
    BRepGProp::VolumeProperties(parts, of_parts);
    return std::abs(of_whole.Mass() - of_parts.Mass()) <= most_overlap * of_parts.Mass();
  }

  void add_face(const TopoDS_Face& face, Index number) {
    TopLoc_Location location;
    const auto& triangles = BRep_Tool::Triangulation(face, location);
    if (triangles.IsNull() || triangles->NbTriangles() == 0) {
      ++failed_faces_;
      return;
    }
    const BRepAdaptor_Surface geometry(face, false);
    const Index first = count(surface_.vertices);
    std::vector<Point<3>> normals(triangles->NbNodes(), Point<3>::Zero());
    for (int node = 0; node < triangles->NbNodes(); ++node) {
      gp_Pnt point = triangles->Node(node + 1).Transformed(location.Transformation());
      surface_.vertices.emplace_back(point.X(), point.Y(), point.Z());
      if (triangles->HasUVNodes()) {
        const gp_Pnt2d at = triangles->UVNode(node + 1);
        gp_Vec u;
        gp_Vec v;
        geometry.D1(at.X(), at.Y(), point, u, v);
        const gp_Vec normal = u.Crossed(v);
        if (normal.Magnitude() > 1e-9 * (u.SquareMagnitude() + v.SquareMagnitude())) { // No pole.
          normals[node] = Point<3>(normal.X(), normal.Y(), normal.Z()).normalized();
        }
      }
    }
    const bool is_reversed =
        (face.Orientation() == TopAbs_REVERSED) != location.Transformation().IsNegative();
    for (int triangle = 1; triangle <= triangles->NbTriangles(); ++triangle) {
      std::array<int, 3> nodes{};
      triangles->Triangle(triangle).Get(nodes[is_reversed ? 1 : 0], nodes[is_reversed ? 0 : 1],
                                        nodes[2]);
      const auto [a, b, c] = nodes;
      surface_.facets.push_back({first + a - 1, first + b - 1, first + c - 1});
      surface_.normals.push_back({normals[a - 1], normals[b - 1], normals[c - 1]});
      surface_.faces.push_back(number);
    }
  }

  std::string name_;
  Surface<3> surface_;
  int failed_faces_ = 0;
};

} // namespace detail

/// The boundary of the solids in a STEP file, in millimetres, for `fill`. The parts of an assembly
/// are put in their places, and bonded where they touch. Throws `InputError` if the file is damaged
/// or has no solid. Calls from several threads take turns.
inline Surface<3> read_step(const std::filesystem::path& path) {
  const auto bytes = detail::file_bytes(path);
  std::string converted;
  const std::string_view content = detail::narrow_text({bytes.data(), bytes.size()}, converted);
  static std::mutex mutex; // Open CASCADE's units and messages are global.
  const std::scoped_lock lock(mutex);
  const detail::CascadeSilence silence;
  try {
    return detail::StepReader(path.string()).read(content);
  } catch (const Standard_OutOfMemory&) {
    throw std::bad_alloc();
  } catch (const Standard_Failure&) {
    throw InputError(path.string() + ": its geometry is damaged, and cannot be rebuilt. Export it "
                                     "again, or as STL.");
  }
}

} // namespace polyspline
